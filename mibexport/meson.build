# Not netsnmp-agent.pc, which would also link every MIB module of snmpd.
netsnmp = [cpp.find_library('netsnmpagent'), cpp.find_library('netsnmp')]

mibexport_lib = static_library('mibexport',
  'agent/agent.cpp',
  'agent/library.cpp',
  'agent/master_link.cpp',
  'agent/modules.cpp',
  'agent/outbox.cpp',
  'agent/responder.cpp',
  'agent/system_group.cpp',
  'agent/term.cpp',
  'bfd/drafts.cpp',
  'bfd/notifications.cpp',
  'bfd/session_rows.cpp',
  'bfd/standard.cpp',
  'bfd/transaction.cpp',
  'bgp/draft_v2.cpp',
  'bgp/standard.cpp',
  'bgp/tables.cpp',
  'engine/module.cpp',
  'ldp/module.cpp',
  'table/walker.cpp',
  dependencies: [core, netsnmp])
mibexport = declare_dependency(link_with: mibexport_lib, dependencies: [core, netsnmp])

mibgen = executable('bfdx-mibgen', 'smi/main.cpp', 'smi/writer.cpp',
  dependencies: [mibexport, fmt], override_options: ['optimization=0'], install: true)
