feed_dependencies = [client_dep, filetype_dep, dependency('dl')]
foreach library : [
  'libavformat', 'libavcodec', 'libavfilter', 'libavutil', 'libheif', 'libwebpdemux', 'libwebp', 'lcms2',
]
  feed_dependencies += deps[library]
endforeach

# The feeder runs as another user, who may not reach a shared library in someone's build folder.
pixel_archive = static_library(
  'pixel_archive',
  objects: pixel_library.extract_all_objects(recursive: true),
  dependencies: pixel_dependencies,
)

feed_lib = static_library(
  'feed',
  'allow_list.cpp',
  'capture.cpp',
  'carrier.cpp',
  'decoder.cpp',
  'graph.cpp',
  'heif.cpp',
  'heif_sizes.cpp',
  'input.cpp',
  'labels.cpp',
  'missing_decoders.cpp',
  'modes.cpp',
  'orientation.cpp',
  'output.cpp',
  'player.cpp',
  'png_metadata.cpp',
  'profile.cpp',
  'reel.cpp',
  'schedule.cpp',
  'sequence.cpp',
  'shaper.cpp',
  'silence_timer.cpp',
  'size_limits.cpp',
  'tls.cpp',
  'webp.cpp',
  dependencies: feed_dependencies,
)
feed_dep = declare_dependency(
  link_with: [feed_lib, client_lib, videodev_lib, pixel_archive, pixel_kernels],
  dependencies: feed_dependencies,
)

cscam_feed = executable(
  'cscam-feed',
  'main.cpp',
  dependencies: feed_dep,
  # libavformat must find the handshake functions of tls.cpp, whichever TLS library it has.
  export_dynamic: true,
  install: true,
  install_dir: get_option('libexecdir') / 'cscam',
)
