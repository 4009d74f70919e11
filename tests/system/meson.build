test(
  'system',
  executable(
    'system-test',
    'secrets_test.cpp',
    dependencies: [doctest_dep, system_dep],
    override_options: 'optimization=0',
  ),
  suite: 'unit',
)
