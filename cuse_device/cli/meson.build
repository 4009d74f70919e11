# It is part of glibc, and a library of its own elsewhere.
iconv_dep = dependency('iconv')

options_lib = static_library(
  'options',
  'options/command_line.cpp',
  'options/commands.cpp',
  'options/config.cpp',
  'options/presentation.cpp',
  'options/resolve.cpp',
  'options/serve_options.cpp',
  'options/spelling.cpp',
  'options/values.cpp',
  cpp_args: '-DCSCAM_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [client_dep, v4l2_dep, iconv_dep, deps['CLI11']],
  # It runs once, and CLI11 takes long to optimise.
  override_options: 'optimization=1',
)
options_dep = declare_dependency(link_with: options_lib, dependencies: [client_dep, v4l2_dep])

# The path is relative where it can be, so that an installation can be moved or staged.
path_to_libraries = '$ORIGIN'
foreach folder : get_option('bindir').split('/')
  path_to_libraries = path_to_libraries / '..'
endforeach
if get_option('bindir').startswith('/')
  path_to_libraries = get_option('prefix')
endif
path_to_libraries = path_to_libraries / get_option('libdir')

cscam = executable(
  'cscam',
  'camera_id.cpp',
  'convert/convert.cpp',
  'convert/input.cpp',
  'convert/output.cpp',
  'convert/progress.cpp',
  'doctor.cpp',
  'feed.cpp',
  'formats.cpp',
  'main.cpp',
  'run.cpp',
  'serve.cpp',
  'status.cpp',
  dependencies: [options_dep, filetype_dep, daemon_dep, sandbox_dep],
  install: true,
  install_rpath: needs_rpath ? path_to_libraries : '',
)

install_man('cscam.1')
install_data(
  'completion.bash',
  rename: 'cscam',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
