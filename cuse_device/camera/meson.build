camera_lib = static_library(
  'camera',
  'camera.cpp',
  'channel.cpp',
  'converter.cpp',
  'frame.cpp',
  'pacing.cpp',
  'placeholder.cpp',
  dependencies: [pixel_dep, system_dep],
)
camera_dep = declare_dependency(link_with: camera_lib, dependencies: [pixel_dep, system_dep])
