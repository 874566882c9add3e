daemon_sources = files(
  'daemon.cpp',
  'logging.cpp',
  'main.cpp',
  'service_manager.cpp',
)
daemon_dependencies = [api, consumers, metrics, registry, restart, snmp, dependency('libsystemd')]
