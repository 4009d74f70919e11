fuse_dep = declare_dependency(
  dependencies: deps['fuse3'],
  compile_args: '-DFUSE_USE_VERSION=35',
)

node_lib = static_library(
  'node',
  'access.cpp',
  'endpoint.cpp',
  'fuse/cuse_node.cpp',
  'fuse/deferred_opens.cpp',
  'fuse/entry_invalidator.cpp',
  'fuse/files.cpp',
  'fuse/fuse_node.cpp',
  'fuse/passthrough.cpp',
  'fuse/session.cpp',
  'memory/buffer_space.cpp',
  'memory/page_cache.cpp',
  'memory/shared_memory.cpp',
  'mount_reaper.cpp',
  'proc/app_signatures.cpp',
  'proc/caller.cpp',
  'proc/lookup_purpose.cpp',
  'proc/procfs.cpp',
  'reservation.cpp',
  'suspend_guard.cpp',
  dependencies: [v4l2_dep, fuse_dep, deps['libsystemd']],
)
node_dep = declare_dependency(link_with: node_lib, dependencies: [v4l2_dep, deps['libsystemd']])
