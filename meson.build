project(
  'cscam', 'cpp',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>=1.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2'],
)

cpp = meson.get_compiler('cpp')
oldest_compiler = {'gcc': '12', 'clang': '14'}.get(cpp.get_id(), '0')
if cpp.version().version_compare('<' + oldest_compiler)
  error('cscam needs', cpp.get_id(), oldest_compiler, 'or later, and this is', cpp.version())
endif
add_project_arguments(
  # Designated initialisers leave the other members zero on purpose.
  '-Wshadow', '-Wno-missing-field-initializers',
  language: 'cpp',
)
# Clang checks the annotations of cuse_device/system/mutex.hpp.
add_project_arguments(cpp.get_supported_arguments('-Wthread-safety'), language: 'cpp')
# From GCC 15 on, an initialiser would clear only the first member of a union. V4L2's structs are
# full of unions, and the daemon copies them whole to its clients.
add_project_arguments(cpp.get_supported_arguments('-fzero-init-padding-bits=all'), language: 'cpp')
if get_option('unity') == 'on'
  # GCC 12 takes each source file of a unity build for a header.
  add_project_arguments(cpp.get_supported_arguments('-Wno-subobject-linkage'), language: 'cpp')
  # Clang would report names that are private to another file. scripts/lint checks each file alone.
  add_project_arguments(cpp.get_id() == 'clang' ? ['-Wno-shadow'] : [], language: 'cpp')
endif
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'cpp')
endif

# The oldest version of each library is Debian 12's, since nothing older has been tried.
libraries = {'fmt': '9.1', 'libhwy': '1.0.3', 'libjpeg': '2.1'}
if get_option('camera')
  libraries += {
    'CLI11': '2.1',
    'fuse3': '3.14',
    'lcms2': '2.14',
    'libavcodec': '59.37',
    'libavfilter': '8.44',
    'libavformat': '59.27',
    'libavutil': '57.28',
    'libheif': '1.15',
    'libkmod': '30',
    'libsystemd': '252',
    'libtiff-4': '4.5',
    'libwebp': '1.2.4',
    'libwebpdemux': '1.2.4',
    'nlohmann_json': '3.11',
  }
endif
if get_option('tests')
  libraries += {'doctest': '2.4.9'}
  libraries += get_option('camera') ? {'libswscale': '6.7'} : {}
endif
deps = {'threads': dependency('threads')}
foreach name, oldest : libraries
  deps += {name: dependency(name, version: '>=' + oldest, include_type: 'system')}
endforeach

# libyuv has no pkg-config file on Debian, and its number is in a header.
oldest_libyuv = 1857
deps += {'libyuv': cpp.find_library('yuv', has_headers: 'libyuv.h')}
libyuv_version = cpp.get_define('LIBYUV_VERSION', prefix: '#include <libyuv/version.h>').to_int()
if libyuv_version < oldest_libyuv
  error('cscam needs libyuv', oldest_libyuv, 'or later, and this is', libyuv_version)
endif

subdir('pixel')
if get_option('camera')
  subdir('cuse_device')
  subdir('systemd')
endif
if get_option('tests')
  subdir('tests')
endif
