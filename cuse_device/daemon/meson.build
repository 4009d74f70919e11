daemon_needs = [node_dep, bridge_dep, source_dep]
daemon_lib = static_library(
  'daemon',
  'pipewire_caps.cpp',
  'service.cpp',
  'usb_caps.cpp',
  dependencies: daemon_needs,
)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_needs)
