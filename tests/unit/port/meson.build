test_programs += {'port': {
  'sources': files('port_test.cpp'),
  'dependencies': [cpp.find_library('rte_net_ring'), dispatch, dpdk, port],
}}
