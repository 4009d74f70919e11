device_include = include_directories('.')

subdir('system')
subdir('camera')
subdir('client')
subdir('feed')
subdir('cli')
