bridge_lib = static_library('bridge', 'loopback.cpp', dependencies: [camera_dep, client_dep])
bridge_dep = declare_dependency(link_with: bridge_lib, dependencies: [camera_dep, client_dep])
