# One boot each. In the guest, conftest.py picks the tests that are meant for it.
guest_tests = [meson.current_source_dir(), meson.current_source_dir() / '../e2e']
boots = {
  'vm-cuse': {'suite': 'cuse', 'pytest': ['-m', 'short_boot', files('test_cuse.py')]},
  'vm': {'suite': 'vm', 'pytest': ['-m', 'not short_boot', guest_tests]},
  'vm-systemd': {'suite': 'vm', 'pytest': guest_tests, 'options': '--systemd'},
}

foreach name, boot : boots
  test(
    name,
    find_program('run'),
    args: [boot.get('options', []), '--timeout', '1800', e2e_python.full_path(), '-m', 'pytest',
           boot['pytest']],
    env: e2e_environment,
    depends: e2e_programs,
    suite: boot['suite'],
    timeout: 2100,
    priority: 10,
  )
endforeach
