device_include = include_directories('.')

subdir('system')
subdir('camera')
subdir('v4l2')
subdir('client')
subdir('node')
subdir('feed')
subdir('cli')
