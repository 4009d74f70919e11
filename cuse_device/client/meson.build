# The daemon and the feeder each link pixel/ in their own way.
client_needs = [pixel_dep.partial_dependency(includes: true), system_dep]

client_lib = static_library('client', 'address.cpp', 'device.cpp', dependencies: client_needs)
client_dep = declare_dependency(link_with: client_lib, dependencies: client_needs)
