api_lib = static_library('api',
  'command_table.cpp',
  'connection.cpp',
  'control_socket.cpp',
  'edit_commands.cpp',
  'engine_commands.cpp',
  'explain.cpp',
  'session_json.cpp',
  'session_selector.cpp',
  'show_commands.cpp',
  'watchers.cpp',
  dependencies: [registry])
api = declare_dependency(link_with: api_lib, dependencies: [registry])
