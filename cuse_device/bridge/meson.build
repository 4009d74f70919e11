bridge_lib = static_library(
  'bridge',
  'loopback.cpp',
  'usb/connection.cpp',
  'usb/descriptors.cpp',
  'usb/hub_counters.cpp',
  'usb/modules.cpp',
  'usb/ports.cpp',
  'usb/requests.cpp',
  'usb/usb.cpp',
  'usb/usbip.cpp',
  'usb/vhci.cpp',
  'usb/webcam.cpp',
  dependencies: [camera_dep, client_dep],
)
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
