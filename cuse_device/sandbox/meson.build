subdir('v4l2loopback')

sandbox_lib = static_library(
  'sandbox',
  'detached_process.cpp',
  'namespaces.cpp',
  'overlay.cpp',
  'preloading.cpp',
  'probe.cpp',
  'stand_ins.cpp',
  'unreachable_programs.cpp',
  'view.cpp',
  dependencies: system_dep,
)
sandbox_dep = declare_dependency(link_with: sandbox_lib, dependencies: system_dep)
