daemon_sources = consumers_sources + files(
  'configured_sessions.cpp',
  'daemon.cpp',
  'engine.cpp',
  'inheritance.cpp',
  'logging.cpp',
  'main.cpp',
  'reload.cpp',
  'restart.cpp',
  'service_manager.cpp',
  'snmp_service.cpp',
  'state_log.cpp',
)
daemon_dependencies = [api, feed, metrics, mib_service, registry, restart, dependency('libsystemd')]
