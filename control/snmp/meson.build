snmp_lib = static_library('snmp_service',
  peer_edit_sources,
  'bgp_merger.cpp',
  'bgp_pollers.cpp',
  'engine_identity.cpp',
  'poll_thread.cpp',
  'routing_editor.cpp',
  'routing_pollers.cpp',
  'session_editor.cpp',
  'session_forms.cpp',
  'snmp_service.cpp',
  dependencies: [api, mib_rows])
snmp = declare_dependency(link_with: snmp_lib, dependencies: [api, mib_rows])
