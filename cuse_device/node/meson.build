fuse_dep = declare_dependency(
  dependencies: deps['fuse3'],
  compile_args: '-DFUSE_USE_VERSION=35',
)

node_lib = static_library(
  'node',
  'access.cpp',
  'buffer_space.cpp',
  'caller.cpp',
  'claim.cpp',
  'cuse_node.cpp',
  'deferred_opens.cpp',
  'endpoint.cpp',
  'entry_invalidator.cpp',
  'files.cpp',
  'fuse_node.cpp',
  'lookup_purpose.cpp',
  'lull.cpp',
  'marks.cpp',
  'page_cache.cpp',
  'procfs.cpp',
  'session.cpp',
  'shared_memory.cpp',
  'sharing.cpp',
  'sleep_watch.cpp',
  'undertaker.cpp',
  dependencies: [v4l2_dep, fuse_dep, deps['libsystemd']],
)
node_dep = declare_dependency(link_with: node_lib, dependencies: [v4l2_dep, deps['libsystemd']])
