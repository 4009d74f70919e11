device_include = include_directories('.')

subdir('system')
subdir('camera')
