test_programs += {'mibexport': {
  'sources': files('outbox_test.cpp', 'sink_test.cpp', 'transaction_test.cpp', 'walker_test.cpp'),
  'dependencies': [mibexport],
}}
