# Each is NAME.cpp, with what it links and how many inputs its test tries. To fuzz for longer:
#   build-asan/tests/fuzz/fuzz-NAME -max_total_time=600
fuzzers = {
  'config': {'dependencies': options_dep, 'runs': 20000, 'dictionary': 'config.dict'},
  'conversion': {'dependencies': trial_dep, 'runs': 800},
  'ioctls': {'dependencies': v4l2_dep, 'runs': 3000, 'arguments': ['-max_len=2048']},
  'jpeg': {'dependencies': trial_dep, 'runs': 10000},
  'socket': {'dependencies': node_dep, 'runs': 1500, 'arguments': ['-max_len=1024']},
  'spec': {'dependencies': pixel_dep, 'runs': 30000, 'dictionary': 'spec.dict'},
  'usb': {'dependencies': bridge_dep, 'runs': 5000, 'arguments': ['-max_len=1024']},
}

foreach name, fuzzer : fuzzers
  fuzz_arguments = ['-seed=1', '-runs=@0@'.format(fuzzer['runs']), '-len_control=0', '-max_len=256']
  # Naming each function as it is first reached takes longer than the run.
  fuzz_arguments += '-print_funcs=0'
  # libFuzzer's own status for a finding is 77, which meson takes for a skip.
  fuzz_arguments += '-error_exitcode=1'
  if 'dictionary' in fuzzer
    fuzz_arguments += '-dict=' + meson.current_source_dir() / fuzzer['dictionary']
  endif
  test(
    'fuzz ' + name,
    executable(
      'fuzz-' + name,
      name + '.cpp',
      dependencies: fuzzer['dependencies'],
      include_directories: '..',
      link_args: '-fsanitize=fuzzer',
    ),
    args: fuzz_arguments + fuzzer.get('arguments', []),
    suite: 'fuzz',
    timeout: 300,
  )
endforeach
