options_lib = static_library(
  'options',
  'command_line.cpp',
  'commands.cpp',
  'config.cpp',
  'help.cpp',
  'serve_options.cpp',
  'spelling.cpp',
  cpp_args: '-DCSCAM_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [client_dep, pixel_dep, dependency('CLI11', include_type: 'system')],
  # It runs once, and CLI11 takes long to optimise.
  override_options: 'optimization=1',
)
options_dep = declare_dependency(link_with: options_lib, dependencies: [client_dep, pixel_dep])

# Outside /usr, the loader may not know of the folder that gets libcscam-pixel.
prefix = get_option('prefix')
cscam = executable(
  'cscam',
  'convert.cpp',
  'convert_input.cpp',
  'convert_output.cpp',
  'convert_progress.cpp',
  'doctor.cpp',
  'feed.cpp',
  'formats.cpp',
  'main.cpp',
  'run.cpp',
  'serve.cpp',
  'service.cpp',
  'status.cpp',
  'usb_offers.cpp',
  dependencies: [options_dep, filetype_dep, node_dep, bridge_dep, source_dep, sandbox_dep],
  install: true,
  install_rpath: prefix == '/usr' ? '' : prefix / get_option('libdir'),
)

install_man('cscam.1')
install_data(
  'completion.bash',
  rename: 'cscam',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
