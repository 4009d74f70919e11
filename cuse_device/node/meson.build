fuse_dep = declare_dependency(
  dependencies: dependency('fuse3', version: '>=3.14', include_type: 'system'),
  compile_args: '-DFUSE_USE_VERSION=35',
)
systemd_dep = dependency('libsystemd')

node_lib = static_library(
  'node',
  'access.cpp',
  'buffer_space.cpp',
  'caller.cpp',
  'claim.cpp',
  'cuse_node.cpp',
  'endpoint.cpp',
  'files.cpp',
  'fuse_node.cpp',
  'lull.cpp',
  'marks.cpp',
  'page_cache.cpp',
  'procfs.cpp',
  'session.cpp',
  'shared_memory.cpp',
  'sharing.cpp',
  'sleep_watch.cpp',
  'undertaker.cpp',
  dependencies: [v4l2_dep, fuse_dep, systemd_dep],
)
node_dep = declare_dependency(link_with: node_lib, dependencies: [v4l2_dep, systemd_dep])
