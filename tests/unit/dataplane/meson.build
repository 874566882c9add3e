test_programs += {'dataplane': {
  'sources': files(
    'address_test.cpp',
    'containers_test.cpp',
    'digest_batch_test.cpp',
    'fast_path_test.cpp',
    'frame_test.cpp',
    'packet_history_test.cpp',
    'sleep_policy_test.cpp',
  ),
  'dependencies': [dispatch, rapidcheck],
}}
