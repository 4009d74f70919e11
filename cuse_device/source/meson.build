source_lib = static_library(
  'source',
  'feeder.cpp',
  'process.cpp',
  'supervisor.cpp',
  cpp_args: [
    '-DCSCAM_BINDIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
    '-DCSCAM_LIBEXECDIR="@0@"'.format(get_option('prefix') / get_option('libexecdir')),
  ],
  dependencies: camera_dep,
)
source_dep = declare_dependency(link_with: source_lib, dependencies: camera_dep)
