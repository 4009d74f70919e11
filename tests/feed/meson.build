feed_test = executable(
  'feed-test',
  'modes_test.cpp',
  'normaliser_test.cpp',
  'packet_skipper_test.cpp',
  'repeated_times_test.cpp',
  'schedule_test.cpp',
  'valgrind.cpp',
  dependencies: [doctest_dep, feed_dep, deps['libswscale']],
  override_options: 'optimization=0',
)
test('feed', feed_test, suite: 'unit', timeout: 300)

# The sanitizers do not see into FFmpeg's libraries, least of all their assembly.
if get_option('b_sanitize') == 'none'
  test(
    'feed under valgrind',
    find_program('valgrind.sh'),
    args: ['--quiet', '--error-exitcode=1', '--undef-value-errors=no', feed_test, '--test-case=every*'],
    suite: 'unit',
    timeout: 900,
  )
endif
