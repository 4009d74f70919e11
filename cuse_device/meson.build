device_include = include_directories('.')

subdir('system')
subdir('filetype')
subdir('videodev')
subdir('camera')
subdir('v4l2')
subdir('client')
subdir('preload')
subdir('node')
subdir('bridge')
subdir('source')
subdir('daemon')
subdir('sandbox')
subdir('feed')
subdir('cli')

# What `cscam` needs in order to run from the build folder.
alias_target('programs', cscam, cscam_feed, preload_library, stand_ins)
