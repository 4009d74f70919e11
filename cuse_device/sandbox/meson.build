sandbox_lib = static_library(
  'sandbox',
  'companion.cpp',
  'namespaces.cpp',
  'shadow.cpp',
  'view.cpp',
  dependencies: system_dep,
)
sandbox_dep = declare_dependency(link_with: sandbox_lib, dependencies: system_dep)
