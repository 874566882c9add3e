test_programs += {'consumers': {
  'sources': files(
    'clients_test.cpp',
  ),
  'dependencies': [daemon_clients],
}}
