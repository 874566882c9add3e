# Apart, so that simulations and benchmarks can drive workers without the rest.
dispatch_lib = static_library('dispatch', 'dispatcher.cpp', 'session_image.cpp', dependencies: [core])
dispatch = declare_dependency(link_with: dispatch_lib, dependencies: [core])

registry_lib = static_library('registry',
  'claims.cpp',
  'configured_sessions.cpp',
  'engine.cpp',
  'index_book.cpp',
  'neighbour_keeper.cpp',
  'operator_sessions.cpp',
  'path_follower.cpp',
  'port_choice.cpp',
  'port_set.cpp',
  'reception_keeper.cpp',
  'session_events.cpp',
  'session_handover.cpp',
  'session_paths.cpp',
  'session_table.cpp',
  'state_file.cpp',
  dependencies: [config, dispatch, host, port, spdlog])
registry = declare_dependency(link_with: registry_lib, dependencies: [config, dispatch, host, port, spdlog])
