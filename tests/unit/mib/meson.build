test_programs += {'mib': {
  'sources': files('routing_test.cpp'),
  'dependencies': [mib_rows],
}}
