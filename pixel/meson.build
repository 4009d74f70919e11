pixel_include = include_directories('include')
pixel_dep = declare_dependency(include_directories: pixel_include)
