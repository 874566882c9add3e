test_programs += {'control': {
  'sources': files(
    'config_test.cpp',
    'doctor_test.cpp',
    'registry_test.cpp',
  ),
  'dependencies': [cli, registry],
}}
