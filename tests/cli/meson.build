test(
  'cli',
  executable(
    'test_cli',
    'test_advice.cpp',
    'test_command_line.cpp',
    'test_config.cpp',
    'test_presentation.cpp',
    cpp_args: '-DVERSION_1_SAMPLE="@0@"'.format(meson.current_source_dir() / 'version-1.conf'),
    dependencies: [doctest_dep, options_dep],
    override_options: 'optimization=0',
  ),
  suite: 'unit',
)
