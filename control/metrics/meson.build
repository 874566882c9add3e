metrics_lib = static_library('metrics',
  'daemon_series.cpp',
  'exposition.cpp',
  'metrics_service.cpp',
  'scrape_server.cpp',
  'session_series.cpp',
  dependencies: [api, dependency('prometheus-cpp-core')])
metrics = declare_dependency(link_with: metrics_lib, dependencies: [api])
