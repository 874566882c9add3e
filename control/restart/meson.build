restart_lib = static_library('restart',
  'handover.cpp',
  'handover_rows.cpp',
  'inheritance.cpp',
  'pace_setter.cpp',
  'preflight.cpp',
  'restart.cpp',
  'succession.cpp',
  dependencies: [consumers])
restart = declare_dependency(link_with: restart_lib, dependencies: [consumers])
