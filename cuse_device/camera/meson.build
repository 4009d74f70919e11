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

source_lib = static_library(
  'source',
  'source.cpp',
  'source_feeder.cpp',
  'source_process.cpp',
  cpp_args: [
    '-DCSCAM_BINDIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
    '-DCSCAM_LIBEXECDIR="@0@"'.format(get_option('prefix') / get_option('libexecdir')),
  ],
  dependencies: camera_dep,
)
source_dep = declare_dependency(link_with: source_lib, dependencies: camera_dep)
