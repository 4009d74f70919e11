camera_lib = static_library(
  'camera',
  'camera.cpp',
  'camera_state.cpp',
  'channel.cpp',
  'converter.cpp',
  'frame.cpp',
  'pacing.cpp',
  'placeholder.cpp',
  'playback.cpp',
  dependencies: [pixel_dep, system_dep],
)
camera_dep = declare_dependency(link_with: camera_lib, dependencies: [pixel_dep, system_dep])
