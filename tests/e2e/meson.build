# Debian's packages of pytest, numpy and OpenCV are for this interpreter, whichever is on the PATH.
e2e_python = find_program('/usr/bin/python3', 'python3')
e2e_environment = {'CSCAM_BUILD': meson.project_build_root()}
e2e_programs = [cscam, cscam_feed, preload_library, reference_convert] + stand_ins

# Each name is a file test_NAME.py. These exercise buffers, so they run again on the page cache.
buffer_tests = [
  'apps',
  'buffers',
  'clients',
  'colour',
  'compliance',
  'controls',
  'descriptors',
  'dev_decoder',
  'dev_encoder',
  'directing',
  'driver',
  'first_and_last',
  'isolation',
  'layouts',
  'lifecycle',
  'limits',
  'm2m',
  'mjpeg',
  'mount_reaper',
  'pointers',
  'producers',
  'queue',
  'scenarios',
  'sleep',
  'stat',
  'status',
  'timing',
  'v4l2loopback',
  'waiting',
]
# These do not, or they use `cscam run` as an ordinary user, who always has the page cache.
other_tests = [
  'access',
  'browser',
  'certificates',
  'codes',
  'commands',
  'cost',
  'demo',
  'examples',
  'feed',
  'feeder_frames',
  'fit',
  'install',
  'live',
  'm2m_apps',
  'obs',
  'oversized',
  'pace',
  'photos',
  'pipewire',
  'playlists',
  'preload',
  'quirks',
  'refusals',
  'run',
  'run_apps',
  'scripts',
  'secrets',
  'silence',
  'sources',
  'tiff',
  'tracks',
  'videos',
]

# These also run again in an imitated container, on preload nodes.
container_tests = buffer_tests + ['demo', 'm2m_apps', 'preload', 'quirks', 'run', 'run_apps']

foreach name : buffer_tests + other_tests
  suites = ['e2e']
  suites += name in buffer_tests ? ['buffers'] : []
  suites += name in container_tests ? ['container'] : []
  test(
    'e2e-' + name,
    e2e_python,
    args: ['-m', 'pytest', files('test_@0@.py'.format(name))],
    env: e2e_environment,
    depends: e2e_programs,
    suite: suites,
    timeout: 900,
    # The longest starts first.
    priority: name == 'apps' ? 5 : 0,
  )
endforeach

# The two halves of `scripts/test --all`, and its passes on the page cache and in a container.
add_test_setup(
  'quick',
  env: {'PYTEST_ADDOPTS': '-m "not (needs or slow)"'},
  exclude_suites: 'vm',
)
add_test_setup(
  'rest',
  env: {'PYTEST_ADDOPTS': '-m "needs or slow"'},
  exclude_suites: ['unit', 'convert', 'cuse'],
)
add_test_setup('pagecache', env: {'CSCAM_BUFFERS': 'page-cache'})
add_test_setup(
  'container',
  env: {'PYTEST_ADDOPTS': '-m "not (needs or slow or privileged)"'},
  exe_wrapper: find_program('../in-container'),
)

benchmark(
  'device',
  e2e_python,
  args: files('benchmark.py'),
  env: e2e_environment,
  depends: [cscam, preload_library],
  timeout: 600,
  verbose: true,
)

benchmark(
  'sources',
  e2e_python,
  args: files('benchmark_sources.py'),
  env: e2e_environment,
  depends: [cscam, cscam_feed],
  timeout: 900,
  verbose: true,
)

benchmark(
  'live',
  e2e_python,
  args: files('benchmark_live.py'),
  env: e2e_environment,
  depends: [cscam, cscam_feed],
  timeout: 600,
  verbose: true,
)
