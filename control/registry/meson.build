registry_lib = static_library('registry',
  'alarm.cpp',
  'claims.cpp',
  'index_book.cpp',
  'neighbour_keeper.cpp',
  'operator_sessions.cpp',
  'path_resolver.cpp',
  'port_set.cpp',
  'session_events.cpp',
  'session_handover.cpp',
  'session_table.cpp',
  'state_file.cpp',
  dependencies: [config, netlink, port, spdlog])
registry = declare_dependency(link_with: registry_lib, dependencies: [config, netlink, port, spdlog])
