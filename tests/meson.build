doctest_main = static_library('doctest_main', 'doctest_main.cpp', dependencies: deps['doctest'])
doctest_dep = declare_dependency(link_with: doctest_main, dependencies: deps['doctest'])

subdir('reference')
subdir('pixel')
if not get_option('camera')
  subdir_done()
endif
subdir('bridge')
subdir('benchmark')
if is_disabler(pixel_benchmark)
  alias_target('benchmarks', usb_benchmark)
else
  alias_target('benchmarks', usb_benchmark, pixel_benchmark)
endif
subdir('camera')
subdir('v4l2')
subdir('cli')
subdir('system')
subdir('feed')
subdir('e2e')
subdir('vm')
if get_option('fuzz')
  subdir('fuzz')
endif
