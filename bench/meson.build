# The bare loop is compiled as the worker is, or the comparison would flatter the worker.
floor_lib = static_library('floor', 'floor.cpp', override_options: ['optimization=3'], dependencies: [core, dpdk])
bench_lib = static_library('bench',
  'detection.cpp',
  'figures.cpp',
  'loopback.cpp',
  'mass_failure.cpp',
  'overload.cpp',
  'rig.cpp',
  'selftest.cpp',
  'test_frames.cpp',
  'throughput.cpp',
  'wire_faults.cpp',
  override_options: ['optimization=1'],
  dependencies: [config, dpdk, mibexport, port])
bench = declare_dependency(link_with: [bench_lib, floor_lib],
  dependencies: [cli, cpp.find_library('rte_net_ring'), dispatch, mibexport, port])
bench_main = files('main.cpp')
