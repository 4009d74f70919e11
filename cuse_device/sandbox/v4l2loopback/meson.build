# The folder goes into a command's PATH, so it must hold no other program.
stand_ins = []
foreach name : ['modinfo', 'pkexec']
  stand_ins += import('fs').copyfile(
    'stand-in',
    name,
    install: true,
    install_dir: get_option('libexecdir') / 'cscam/v4l2loopback',
    install_mode: 'rwxr-xr-x',
  )
endforeach
