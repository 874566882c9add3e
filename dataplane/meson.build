# Everything but the ports, so that simulations and fuzzers need no EAL.
core_lib = static_library('core',
  'engine/address_index.cpp',
  'engine/fabric.cpp',
  'engine/mapped_array.cpp',
  'engine/receiver.cpp',
  'engine/reporter.cpp',
  'engine/session_driver.cpp',
  'engine/session_store.cpp',
  'engine/session_timers.cpp',
  'engine/transmitter.cpp',
  'engine/worker_core.cpp',
  'protocol/address.cpp',
  'protocol/authenticator.cpp',
  'protocol/digest.cpp',
  'protocol/frame_parser.cpp',
  'protocol/frame_writer.cpp',
  'protocol/packet.cpp',
  'protocol/session.cpp',
  'status/directory.cpp',
  'status/rcu.cpp',
  include_directories: root_include,
  override_options: ['optimization=3'],
  dependencies: [crypto, urcu])
core = declare_dependency(link_with: core_lib, include_directories: root_include,
  dependencies: [crypto, urcu, threads])

lcores_lib = static_library('lcores', 'port/dpdk_queues.cpp', 'port/lcores.cpp',
  override_options: ['optimization=3'],
  dependencies: [core, dpdk])
xdp_filter = custom_target('xdp_filter', input: 'port/xdp_filter.c', output: 'xdp_filter.o',
  command: [find_program('clang-16', 'clang'), '-target', 'bpf', '-O2', '-g', '-Wall', '-Werror',
    '-fdebug-compilation-dir=.', '-I/usr/include/x86_64-linux-gnu', '-c', '@INPUT@', '-o', '@OUTPUT@'])
xdp_filter_bytes = custom_target('xdp_filter_bytes', input: xdp_filter, output: 'xdp_filter_bytes.inc',
  command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed -E "s/[0-9]+/&,/g"', '@INPUT@'], capture: true)
port_lib = static_library('port', xdp_filter_bytes,
  'port/af_packet.cpp',
  'port/af_xdp.cpp',
  'port/bifurcated.cpp',
  'port/eal.cpp',
  'port/eth_device.cpp',
  'port/exclusive.cpp',
  'port/flow_rules.cpp',
  'port/kernel_guard.cpp',
  'port/kernel_interface.cpp',
  'port/port.cpp',
  'port/tap.cpp',
  dependencies: [core, dpdk, fmt, dependency('libbpf'), dependency('libnftables')])
# Its headers hide DPDK's, except dpdk_queues.h.
port = declare_dependency(link_with: [port_lib, lcores_lib], dependencies: [core, fmt])
