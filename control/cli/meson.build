cli_lib = static_library('cli',
  'capture.cpp',
  'consumer_commands.cpp',
  'daemon_link.cpp',
  'doctor.cpp',
  'edit_views.cpp',
  'engine_views.cpp',
  'file_upload.cpp',
  'host_checks.cpp',
  'pcapng.cpp',
  'session_views.cpp',
  'table.cpp',
  'terminal.cpp',
  'top.cpp',
  'top_view.cpp',
  dependencies: [config])
cli = declare_dependency(link_with: cli_lib, dependencies: [config])
cli_main = files('main.cpp')
