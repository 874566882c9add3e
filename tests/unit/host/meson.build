test_programs += {'host': {
  'sources': files('netlink_test.cpp', 'paths_test.cpp', 'stack_test.cpp'),
  'dependencies': [dispatch, host],
}}
