bridge_lib = static_library(
  'bridge',
  'hub_counters.cpp',
  'loopback.cpp',
  'modules.cpp',
  'usb.cpp',
  'usb_connection.cpp',
  'usb_descriptors.cpp',
  'usb_ports.cpp',
  'usb_requests.cpp',
  'usb_webcam.cpp',
  'usbip.cpp',
  'vhci.cpp',
  dependencies: [camera_dep, client_dep],
)
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
