json_dep = dependency('nlohmann_json')

v4l2_lib = static_library(
  'v4l2',
  'budget.cpp',
  'catalogue.cpp',
  'controls.cpp',
  'device.cpp',
  'events.cpp',
  'file_io.cpp',
  'handle.cpp',
  'inlet.cpp',
  'ioctls.cpp',
  'ioctls_buffer.cpp',
  'ioctls_control.cpp',
  'ioctls_format.cpp',
  'ioctls_node.cpp',
  'negotiation.cpp',
  'probes.cpp',
  'queue.cpp',
  'quirks.cpp',
  'replies.cpp',
  'report.cpp',
  'streams.cpp',
  dependencies: [camera_dep, videodev_dep, json_dep],
)
v4l2_dep = declare_dependency(link_with: v4l2_lib, dependencies: [camera_dep, videodev_dep])
