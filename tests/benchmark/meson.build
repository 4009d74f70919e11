pixel_benchmark = executable(
  'pixel-benchmark',
  'comparison.cpp',
  'harness.cpp',
  'main.cpp',
  'peers.cpp',
  'sweeps.cpp',
  dependencies: [
    trial_dep,
    dependency('benchmark'),
    dependency('libavutil'),
    dependency('libswscale'),
    dependency('zimg'),
  ],
)

foreach part : ['peers', 'pairs', 'planning', 'sizes']
  benchmark('pixel ' + part, pixel_benchmark, args: part, timeout: 900, verbose: true)
endforeach
