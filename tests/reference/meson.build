# The fuzzers explore the product, so their yardstick need not pay for tracing.
untraced = get_option('fuzz') ? ['-fno-sanitize=fuzzer-no-link'] : []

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
  cpp_args: untraced,
  include_directories: '..',
  dependencies: fmt_dep,
)
reference_dep = declare_dependency(
  link_with: reference_lib,
  include_directories: '..',
  dependencies: fmt_dep,
)

reference_convert = executable(
  'reference-convert',
  'main.cpp',
  dependencies: [reference_dep, pixel_dep],
)
