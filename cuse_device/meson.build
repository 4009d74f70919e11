device_include = include_directories('.')
