test_programs += {'consumers': {
  'sources': files(
    'bfdd_test.cpp',
    'daemon_clients_test.cpp',
    'ldp_bird_test.cpp',
    'subscription_test.cpp',
  ),
  'dependencies': [feed],
}}
