system_lib = static_library(
  'system',
  'bytes.cpp',
  'connection.cpp',
  'descriptor.cpp',
  'descriptor_limit.cpp',
  'distribution.cpp',
  'log.cpp',
  'notifier.cpp',
  'pages.cpp',
  'programs.cpp',
  'secrets.cpp',
  'source_options.cpp',
  'user_namespace.cpp',
  'wakeup.cpp',
  'workers.cpp',
  cpp_args: [
    '-DCSCAM_BINDIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
    '-DCSCAM_LIBEXECDIR="@0@"'.format(get_option('prefix') / get_option('libexecdir')),
  ],
  include_directories: device_include,
  dependencies: [deps['fmt'], deps['threads']],
)
system_dep = declare_dependency(
  link_with: system_lib,
  include_directories: device_include,
  dependencies: [deps['fmt'], deps['threads']],
)
