project(
  'cscam', 'cpp',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  # Designated initialisers leave the other members zero on purpose.
  '-Wshadow', '-Wno-missing-field-initializers',
  language: 'cpp',
)
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'cpp')
endif

fmt_dep = dependency('fmt')
threads_dep = dependency('threads')

subdir('pixel')
if get_option('camera')
  subdir('cuse_device')
  subdir('systemd')
endif
if get_option('tests')
  subdir('tests')
endif
