bridge_lib = static_library(
  'bridge',
  'loopback.cpp',
  'usb/descriptors.cpp',
  'usb/hub_counters.cpp',
  'usb/modules.cpp',
  'usb/ports.cpp',
  'usb/requests.cpp',
  'usb/usb.cpp',
  'usb/usbip.cpp',
  'usb/vhci.cpp',
  'usb/webcam.cpp',
  dependencies: [camera_dep, client_dep, deps['libkmod']],
)
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
