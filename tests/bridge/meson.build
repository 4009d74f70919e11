test(
  'usb',
  executable(
    'usb-test',
    'usb_test.cpp',
    dependencies: [doctest_dep, bridge_dep],
    override_options: 'optimization=0',
  ),
  suite: 'unit',
)

usb_benchmark = executable(
  'usb-benchmark',
  'benchmark.cpp',
  dependencies: bridge_dep,
  build_by_default: false,
)
benchmark('usb', usb_benchmark, verbose: true)
