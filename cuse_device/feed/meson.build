libav_deps = []
foreach library : ['libavformat', 'libavcodec', 'libavfilter', 'libavutil']
  libav_deps += dependency(library, include_type: 'system')
endforeach

# The feeder runs as another user, who may not reach a shared library in someone's build folder.
pixel_archive = static_library(
  'pixel_archive',
  objects: pixel_library.extract_all_objects(recursive: true),
)

cscam_feed = executable(
  'cscam-feed',
  'capture.cpp',
  'decoder.cpp',
  'labels.cpp',
  'main.cpp',
  'output.cpp',
  'player.cpp',
  'shaper.cpp',
  link_with: [client_lib, videodev_lib, pixel_archive],
  dependencies: [client_dep, libav_deps],
  install: true,
  install_dir: get_option('libexecdir') / 'cscam',
)
