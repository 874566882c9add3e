config_lib = static_library('config',
  'config.cpp',
  'config_files.cpp',
  'consumer_options.cpp',
  'error_line.cpp',
  'load_forecast.cpp',
  'metrics_options.cpp',
  'port_fields.cpp',
  'session_text.cpp',
  'snmp_options.cpp',
  'type_sections.cpp',
  dependencies: [model])
config = declare_dependency(link_with: config_lib, dependencies: [model])
