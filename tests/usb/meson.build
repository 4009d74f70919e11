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

benchmark('usb', executable('usb-benchmark', 'benchmark.cpp', dependencies: bridge_dep), verbose: true)
