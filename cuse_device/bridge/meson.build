bridge_lib = static_library(
  'bridge',
  'loopback.cpp',
  'usb.cpp',
  'usb_descriptors.cpp',
  'usb_requests.cpp',
  'usb_webcam.cpp',
  'usbip.cpp',
  'vhci.cpp',
  dependencies: [camera_dep, client_dep],
)
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
