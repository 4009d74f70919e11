# Shared with the benchmark and the fuzzers.
trial_dependencies = [
  reference_dep,
  pixel_dep,
  deps['libhwy'],
  deps['libjpeg'],
  deps['libyuv'],
]
trial_lib = static_library(
  'trial',
  'allocations.cpp',
  'fenced_frame.cpp',
  'instruction_sets.cpp',
  'jpeg_samples.cpp',
  'random_trial.cpp',
  'trial.cpp',
  cpp_args: get_option('fuzz') ? ['-fno-sanitize=fuzzer-no-link'] : [],
  dependencies: trial_dependencies,
)
trial_dep = declare_dependency(link_with: trial_lib, dependencies: trial_dependencies)

pixel_test = executable(
  'pixel-test',
  'colour_test.cpp',
  'format_test.cpp',
  'framing_test.cpp',
  'geometry_test.cpp',
  'jpeg_test.cpp',
  'known_values_test.cpp',
  'layout_test.cpp',
  'look_test.cpp',
  'presentation_test.cpp',
  'spec_test.cpp',
  dependencies: [doctest_dep, trial_dep],
  # The work is done in the libraries, and assertions are slow to optimise.
  override_options: ['optimization=0'],
)
foreach suite : ['formats', 'spec', 'jpeg', 'known values', 'layouts', 'colour', 'look', 'geometry',
                 'framing', 'presentation']
  test(
    'pixel ' + suite,
    pixel_test,
    args: ['--test-suite=' + suite, '--abort-after=20'],
    suite: 'unit',
    timeout: 600,
  )
endforeach

foreach name : get_option('camera') ? ['convert', 'exports', 'ffmpeg'] : []
  test(
    'pixel ' + name,
    # Debian's pytest and numpy are for this interpreter, whichever is on the PATH.
    find_program('/usr/bin/python3', 'python3'),
    args: ['-m', 'pytest', files('test_@0@.py'.format(name))],
    env: {'CSCAM_BUILD': meson.project_build_root()},
    depends: [cscam, reference_convert],
    suite: 'convert',
    timeout: 300,
  )
endforeach
