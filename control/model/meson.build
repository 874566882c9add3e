# Apart, so that simulations and benchmarks can keep a budget without the rest.
costs_lib = static_library('costs', 'work_costs.cpp', dependencies: [core, fmt])
costs = declare_dependency(link_with: costs_lib, dependencies: [core, fmt])

model_lib = static_library('model',
  'auth_fields.cpp',
  'key_fields.cpp',
  'session_fields.cpp',
  'session_request.cpp',
  'setting_kinds.cpp',
  'setting_names.cpp',
  dependencies: [base])
model = declare_dependency(link_with: model_lib, dependencies: [base, costs])
