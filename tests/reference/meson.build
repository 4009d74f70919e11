# It does not see the pixel library, so it cannot share a mistake with it.
reference_lib = static_library(
  'reference',
  'accuracy.cpp',
  'coding.cpp',
  'colour.cpp',
  'geometry.cpp',
  'layout.cpp',
  'layout_table.cpp',
  'light.cpp',
  'reference.cpp',
  # Sanitizers and fuzzers are for the product, and here they would take most of the time.
  cpp_args: '-fno-sanitize=all',
  override_options: 'optimization=2',
  include_directories: '..',
  dependencies: deps['fmt'],
)
reference_dep = declare_dependency(
  link_with: reference_lib,
  include_directories: '..',
  dependencies: deps['fmt'],
)

reference_convert = executable(
  'reference-convert',
  'main.cpp',
  dependencies: [reference_dep, pixel_dep],
)
