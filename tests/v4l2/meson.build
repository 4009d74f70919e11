test(
  'device',
  executable(
    'device-test',
    'camera_test.cpp',
    'controls_test.cpp',
    'negotiation_test.cpp',
    'queue_test.cpp',
    'quirks_test.cpp',
    'replies_test.cpp',
    'sharing_test.cpp',
    camera_tests,
    dependencies: [doctest_dep, v4l2_dep],
    override_options: 'optimization=0',
  ),
  suite: 'unit',
  timeout: 120,
)
