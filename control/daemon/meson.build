daemon_sources = consumers_sources + files(
  'configured_sessions.cpp',
  'daemon.cpp',
  'engine.cpp',
  'logging.cpp',
  'main.cpp',
  'state_log.cpp',
)
daemon_dependencies = [api, feed, mibexport, registry]
