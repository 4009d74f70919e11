# The folder goes into a command's PATH, so it must hold no other program.
foreach name : ['modinfo', 'pkexec']
  configure_file(
    input: 'stand-in',
    output: name,
    copy: true,
    install_dir: get_option('libexecdir') / 'cscam/v4l2loopback',
    install_mode: 'rwxr-xr-x',
  )
endforeach
