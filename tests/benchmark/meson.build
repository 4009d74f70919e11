benchmark_peers = []
foreach name, oldest : {'benchmark': '1.7', 'libturbojpeg': '2.1', 'zimg': '3.0'}
  benchmark_peers += dependency(name, version: '>=' + oldest, required: false, disabler: true)
endforeach

pixel_benchmark = executable(
  'pixel-benchmark',
  'comparison.cpp',
  'harness.cpp',
  'hdr.cpp',
  'jpeg.cpp',
  'main.cpp',
  'peers.cpp',
  'sweeps.cpp',
  dependencies: [feed_dep, trial_dep, deps['libswscale'], benchmark_peers],
  build_by_default: false,
)

foreach part : ['peers', 'hdr', 'jpeg', 'pairs', 'planning', 'sizes']
  benchmark('pixel ' + part, pixel_benchmark, args: part, timeout: 900, verbose: true)
endforeach
