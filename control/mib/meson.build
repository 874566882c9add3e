# From daemons' replies to rows. It does no I/O, so tests and fuzzers need nothing more.
mib_rows_lib = static_library('mib_rows',
  'bgp_history.cpp',
  'bird_paths.cpp',
  'bird_protocols.cpp',
  'frr_bgp.cpp',
  'frr_ldp.cpp',
  'ldp_history.cpp',
  dependencies: [daemon_clients, mibexport])
mib_rows = declare_dependency(link_with: mib_rows_lib, dependencies: [daemon_clients, mibexport])

mib_service_lib = static_library('mib_service',
  'bgp_pollers.cpp',
  'engine_identity.cpp',
  'poll_thread.cpp',
  'routing_pollers.cpp',
  'session_editor.cpp',
  'session_forms.cpp',
  dependencies: [mib_rows, registry, spdlog])
mib_service = declare_dependency(link_with: mib_service_lib, dependencies: [mib_rows, registry, spdlog])
