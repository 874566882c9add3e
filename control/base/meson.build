base_lib = static_library('base',
  'alarm.cpp',
  'json.cpp',
  'long_toml.cpp',
  'section.cpp',
  'side_job.cpp',
  'text.cpp',
  'toml.cpp',
  'toml_cutter.cpp',
  'units.cpp',
  'value.cpp',
  dependencies: [core, fmt, dependency('tomlplusplus'), dependency('nlohmann_json')])
base = declare_dependency(link_with: base_lib, dependencies: [core, fmt])
