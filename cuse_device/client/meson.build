client_lib = static_library('client', 'address.cpp', 'buffers.cpp', 'device.cpp', dependencies: videodev_dep)
client_dep = declare_dependency(link_with: client_lib, dependencies: videodev_dep)
