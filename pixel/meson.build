pixel_include = include_directories('include')

pixel_sources = files(
  'src/colorimetry.cpp',
  'src/format.cpp',
  'src/frame_format.cpp',
  'src/jpeg_decoder.cpp',
  'src/jpeg_encoder.cpp',
  'src/jpeg_stream.cpp',
  'src/spec.cpp',
  'src/spec_format.cpp',
  'src/spec_names.cpp',
)

pixel_dependencies = [
  cpp.find_library('yuv', has_headers: 'libyuv.h'),
  dependency('libhwy'),
  dependency('libjpeg'),
  fmt_dep,
  threads_dep,
]

pixel_library = shared_library(
  'cscam-pixel',
  pixel_sources,
  include_directories: [pixel_include, 'src'],
  dependencies: pixel_dependencies,
  cpp_args: '-fno-semantic-interposition',
  version: meson.project_version(),
  install: true,
)

install_subdir('include/cscam', install_dir: get_option('includedir'))

import('pkgconfig').generate(
  pixel_library,
  description: 'Conversions between V4L2 pixel formats, sizes and colorimetries',
)

pixel_dep = declare_dependency(include_directories: pixel_include, link_with: pixel_library)
