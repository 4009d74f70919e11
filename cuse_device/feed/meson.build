feed_dependencies = [client_dep, filetype_dep, dependency('dl')]
foreach library : [
  'libavformat', 'libavcodec', 'libavfilter', 'libavutil', 'libheif', 'libwebpdemux', 'libwebp', 'lcms2',
  'libtiff-4', 'libyuv',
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
  'background_process.cpp',
  'capture.cpp',
  'convert/colorimetry.cpp',
  'convert/graph.cpp',
  'convert/normaliser.cpp',
  'convert/profile.cpp',
  'convert/wire_format.cpp',
  'decode/absence.cpp',
  'decode/allow_list.cpp',
  'decode/appearance.cpp',
  'decode/arrival_meter.cpp',
  'decode/byte_stream.cpp',
  'decode/decoder.cpp',
  'decode/failures.cpp',
  'decode/frame_source.cpp',
  'decode/heif.cpp',
  'decode/heif_sizes.cpp',
  'decode/input.cpp',
  'decode/jpeg_packets.cpp',
  'decode/jpeg_xl.cpp',
  'decode/live_reader.cpp',
  'decode/missing_decoders.cpp',
  'decode/open.cpp',
  'decode/packet_skipper.cpp',
  'decode/png_metadata.cpp',
  'decode/sequence.cpp',
  'decode/silence_timer.cpp',
  'decode/size_limits.cpp',
  'decode/snapshots.cpp',
  'decode/svg.cpp',
  'decode/tiff.cpp',
  'decode/tls.cpp',
  'decode/tracks.cpp',
  'decode/user_options.cpp',
  'decode/webp.cpp',
  'modes.cpp',
  'orientation.cpp',
  'output.cpp',
  'playback.cpp',
  'player.cpp',
  'schedule.cpp',
  'standby.cpp',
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
