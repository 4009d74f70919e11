pixel_benchmark = executable(
  'pixel-benchmark',
  'comparison.cpp',
  'harness.cpp',
  'hdr.cpp',
  'jpeg.cpp',
  'main.cpp',
  'peers.cpp',
  'sweeps.cpp',
  dependencies: [
    feed_dep,
    trial_dep,
    dependency('benchmark'),
    dependency('libavutil'),
    dependency('libswscale'),
    dependency('libturbojpeg'),
    dependency('zimg'),
  ],
)

foreach part : ['peers', 'hdr', 'jpeg', 'pairs', 'planning', 'sizes']
  benchmark('pixel ' + part, pixel_benchmark, args: part, timeout: 900, verbose: true)
endforeach
