test_programs += {'dataplane': {
  'sources': files(
    'address_test.cpp',
  ),
  'dependencies': [core],
}}
