config_lib = static_library('config',
  'consumer_options.cpp',
  'json.cpp',
  'section.cpp',
  'session_request.cpp',
  'snmp_options.cpp',
  'text.cpp',
  'toml.cpp',
  'units.cpp',
  'value.cpp',
  dependencies: [core, fmt, dependency('tomlplusplus'), dependency('nlohmann_json')])
config = declare_dependency(link_with: config_lib, dependencies: [core, fmt])
