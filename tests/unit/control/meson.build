test_programs += {'control': {
  'sources': files(
    'budget_test.cpp',
    'explain_loss_test.cpp',
    'config_test.cpp',
    'doctor_test.cpp',
    'error_line_test.cpp',
    'long_toml_test.cpp',
    'registry_test.cpp',
    'stale_paths_test.cpp',
    'state_journal_test.cpp',
  ),
  'dependencies': [api, cli, registry],
}}
