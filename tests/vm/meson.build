# One boot each. In the guest, conftest.py picks the tests that are meant for it.
foreach name, options : {'vm': [], 'vm-systemd': ['--systemd']}
  test(
    name,
    find_program('run'),
    args: [options, '--timeout', '1800', e2e_python.full_path(), '-m', 'pytest',
           meson.current_source_dir(), meson.current_source_dir() / '../e2e'],
    env: e2e_environment,
    depends: e2e_programs,
    suite: 'vm',
    timeout: 2100,
    priority: 10,
  )
endforeach
