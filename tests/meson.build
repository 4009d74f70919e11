doctest_main = static_library('doctest_main', 'doctest_main.cpp', dependencies: dependency('doctest'))
doctest_dep = declare_dependency(link_with: doctest_main, dependencies: dependency('doctest'))

subdir('reference')
subdir('pixel')
if not get_option('camera')
  subdir_done()
endif
subdir('usb')
subdir('benchmark')
subdir('device')
subdir('cli')
subdir('feed')
subdir('e2e')
subdir('vm')
if get_option('fuzz')
  subdir('fuzz')
endif
