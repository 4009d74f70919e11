# Debian's packages of pytest, numpy and OpenCV are for this interpreter, whichever is on the PATH.
e2e_python = find_program('/usr/bin/python3', 'python3')
e2e_environment = {'CSCAM_BUILD': meson.project_build_root()}
e2e_programs = [cscam, cscam_feed, reference_convert]

# Each is a file test_NAME.py.
foreach name : [
  'access',
  'apps',
  'browser',
  'buffers',
  'clients',
  'colour',
  'compliance',
  'controls',
  'driver',
  'first_and_last',
  'isolation',
  'layouts',
  'lifecycle',
  'limits',
  'm2m',
  'm2m_apps',
  'mjpeg',
  'pointers',
  'producers',
  'queue',
  'quirks',
  'run',
  'run_apps',
  'scenarios',
  'status',
  'timing',
  'undertaker',
  'commands',
  'feed',
  'feeder_frames',
  'install',
  'pace',
  'photos',
  'refusals',
  'sources',
  'videos',
]
  test(
    'e2e-' + name,
    e2e_python,
    args: ['-m', 'pytest', files('test_@0@.py'.format(name))],
    env: e2e_environment,
    depends: e2e_programs,
    suite: 'e2e',
    timeout: 600,
  )
endforeach

add_test_setup('pagecache', env: {'CSCAM_BUFFERS': 'page-cache'})

benchmark(
  'device',
  e2e_python,
  args: files('benchmark.py'),
  env: e2e_environment,
  depends: cscam,
  timeout: 600,
  verbose: true,
)
