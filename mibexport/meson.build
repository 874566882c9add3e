# Not netsnmp-agent.pc, which would also link every MIB module of snmpd.
netsnmp = [cpp.find_library('netsnmpagent'), cpp.find_library('netsnmp')]

# Each uses the same names for its own tables.
mib_modules_lib = static_library('mib_modules',
  'bfd/drafts.cpp',
  'bfd/standard.cpp',
  'bfd/vendors.cpp',
  'bgp/bgp4v2.cpp',
  'bgp/draft_v2.cpp',
  'bgp/standard.cpp',
  'engine/module.cpp',
  'interfaces/module.cpp',
  'ldp/module.cpp',
  override_options: ['unity=off'],
  dependencies: [core])
mib_tables_lib = static_library('mib_tables',
  'bfd/notifications.cpp',
  'bfd/session_rows.cpp',
  'bfd/transaction.cpp',
  'bgp/peer_transaction.cpp',
  'bgp/tables.cpp',
  'table/walker.cpp',
  dependencies: [core])
mib_agent_lib = static_library('mib_agent',
  'agent/agent.cpp',
  'agent/library.cpp',
  'agent/listener.cpp',
  'agent/master_link.cpp',
  'agent/modules.cpp',
  'agent/outbox.cpp',
  'agent/responder.cpp',
  'agent/sink.cpp',
  'agent/sink_address.cpp',
  'agent/system_group.cpp',
  'agent/term.cpp',
  dependencies: [core, netsnmp])
mibexport = declare_dependency(link_with: [mib_agent_lib, mib_modules_lib, mib_tables_lib],
  dependencies: [core, netsnmp])

mibgen = executable('bfdx-mibgen', 'smi/main.cpp', 'smi/writer.cpp',
  dependencies: [mibexport, fmt], override_options: ['optimization=0'], install: true)
