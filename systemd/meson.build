# systemd and udev search lib/ under both /usr and /usr/local, whatever libdir is.
configure_file(
  input: 'cscam@.service.in',
  output: 'cscam@.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib/systemd/system',
)
if libpipewire.found()
  configure_file(
    input: 'cscam-pipewire@.service.in',
    output: 'cscam-pipewire@.service',
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: 'lib/systemd/user',
  )
endif
install_data('70-cscam.rules', install_dir: 'lib/udev/rules.d')
install_data('modules-load.conf', rename: 'cscam.conf', install_dir: 'lib/modules-load.d')
install_data('example.conf', install_dir: get_option('datadir') / 'doc/cscam/examples')
