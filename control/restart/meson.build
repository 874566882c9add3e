restart_lib = static_library('restart',
  'handover.cpp',
  'handover_rows.cpp',
  'pace_setter.cpp',
  'preflight.cpp',
  'succession.cpp',
  dependencies: [registry])
restart = declare_dependency(link_with: restart_lib, dependencies: [registry])
