# The library replaces functions of glibc, whose 32-bit variants take other types.
if cpp.sizeof('long') != 8 or cpp.get_define('__GLIBC__', prefix: '#include <features.h>') == ''
  warning('libcscam-preload.so needs 64-bit glibc, so `cscam run` will need FUSE')
  preload_library = []
  subdir_done()
endif

preload_library = shared_module(
  'cscam-preload',
  'call.cpp',
  'descriptors.cpp',
  'libc.cpp',
  'lookup.cpp',
  'streams.cpp',
  'wrap_epoll.cpp',
  'wrap_files.cpp',
  'wrap_folders.cpp',
  'wrap_io.cpp',
  'wrap_poll.cpp',
  include_directories: device_include,
  # It is loaded into other people's programs, so it must need neither libstdc++ nor a sanitizer.
  # The linker reports any use of them.
  cpp_args: ['-fno-exceptions', '-fno-rtti', '-fno-sanitize=all', '-U_GLIBCXX_ASSERTIONS'],
  link_args: [
    '-nodefaultlibs', '-fno-sanitize=all', '-lc', '-lgcc', '-Wl,-z,defs', '-Wl,-z,now',
    '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  ],
  link_depends: 'exports.map',
  override_options: ['optimization=2', 'b_sanitize=none', 'b_coverage=false', 'b_lto=false'],
  gnu_symbol_visibility: 'inlineshidden',
  install: true,
  install_dir: get_option('libexecdir') / 'cscam',
)
