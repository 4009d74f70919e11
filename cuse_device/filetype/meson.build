filetype_lib = static_library('filetype', 'filetype.cpp', dependencies: system_dep)
filetype_dep = declare_dependency(link_with: filetype_lib, dependencies: system_dep)
