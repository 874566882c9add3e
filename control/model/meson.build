model_lib = static_library('model',
  'auth_fields.cpp',
  'key_fields.cpp',
  'session_fields.cpp',
  'session_request.cpp',
  'setting_kinds.cpp',
  dependencies: [base])
model = declare_dependency(link_with: model_lib, dependencies: [base])
