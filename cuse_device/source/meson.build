source_lib = static_library(
  'source',
  'feeder.cpp',
  'process.cpp',
  'supervisor.cpp',
  dependencies: camera_dep,
)
source_dep = declare_dependency(link_with: source_lib, dependencies: camera_dep)
