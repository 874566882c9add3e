# Apart, so that simulations and benchmarks can drive workers without the rest.
dispatch_lib = static_library('dispatch',
  'budget.cpp',
  'budget_rounds.cpp',
  'dispatcher.cpp',
  'dispatcher_load.cpp',
  'load_meter.cpp',
  'session_image.cpp',
  dependencies: [costs])
dispatch = declare_dependency(link_with: dispatch_lib, dependencies: [costs])

registry_lib = static_library('registry',
  'claims.cpp',
  'configured_sessions.cpp',
  'engine.cpp',
  'index_book.cpp',
  'lag_keeper.cpp',
  'load_keeper.cpp',
  'member_gate.cpp',
  'neighbour_keeper.cpp',
  'operator_sessions.cpp',
  'path_follower.cpp',
  'port_choice.cpp',
  'port_recovery.cpp',
  'port_set.cpp',
  'reception_keeper.cpp',
  'session_events.cpp',
  'session_handover.cpp',
  'session_paths.cpp',
  'session_table.cpp',
  'state_file.cpp',
  'unsolicited_keeper.cpp',
  dependencies: [config, dispatch, host, port, spdlog, dependency('libnftables')])
registry = declare_dependency(link_with: registry_lib, dependencies: [config, dispatch, host, port, spdlog])
