daemon_sources = files(
  'configured_sessions.cpp',
  'daemon.cpp',
  'engine.cpp',
  'inheritance.cpp',
  'logging.cpp',
  'main.cpp',
  'reload.cpp',
  'restart.cpp',
  'service_manager.cpp',
  'state_log.cpp',
)
daemon_dependencies = [api, consumers, metrics, registry, restart, snmp, dependency('libsystemd')]
