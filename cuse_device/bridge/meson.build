libpipewire = dependency(
  'libpipewire-0.3',
  version: '>=0.3.65',
  include_type: 'system',
  required: get_option('pipewire'),
)
pipewire_sources = files('pipewire/not_built.cpp')
if libpipewire.found()
  pipewire_sources = files(
    'pipewire/connection.cpp',
    'pipewire/pipewire.cpp',
    'pipewire/stream.cpp',
  )
endif

bridge_lib = static_library(
  'bridge',
  'loopback.cpp',
  pipewire_sources,
  'usb/descriptors.cpp',
  'usb/hub_counters.cpp',
  'usb/modules.cpp',
  'usb/ports.cpp',
  'usb/requests.cpp',
  'usb/usb.cpp',
  'usb/usbip.cpp',
  'usb/vhci.cpp',
  'usb/webcam.cpp',
  dependencies: [camera_dep, client_dep, deps['libkmod'], libpipewire],
)
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
