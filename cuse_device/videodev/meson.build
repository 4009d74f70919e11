# The daemon and the feeder each link pixel/ in their own way.
videodev_needs = [pixel_dep.partial_dependency(includes: true), system_dep]

videodev_lib = static_library(
  'videodev',
  'content.cpp',
  'format.cpp',
  'presentation.cpp',
  dependencies: videodev_needs,
)
videodev_dep = declare_dependency(link_with: videodev_lib, dependencies: videodev_needs)
