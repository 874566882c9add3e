daemon_sources = consumers_sources + files(
  'configured_sessions.cpp',
  'daemon.cpp',
  'engine.cpp',
  'logging.cpp',
  'main.cpp',
  'snmp_service.cpp',
  'state_log.cpp',
)
daemon_dependencies = [api, feed, mib_service, registry]
