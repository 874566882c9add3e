test_programs += {'port': {
  'sources': files('host_link_test.cpp', 'port_test.cpp'),
  'dependencies': [cpp.find_library('rte_net_ring'), dispatch, dpdk, port],
}}
test_programs += {'model': {
  'sources': files('model_test.cpp'),
  'dependencies': [declare_dependency(link_whole: model_nic_lib), dpdk, port],
}}
