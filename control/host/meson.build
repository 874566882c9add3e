host_lib = static_library('host',
  'address_table.cpp',
  'host_dump.cpp',
  'host_state.cpp',
  'icmp_errors.cpp',
  'interface_stack.cpp',
  'ipsec_policies.cpp',
  'kernel_host.cpp',
  'link_messages.cpp',
  'link_table.cpp',
  'messages.cpp',
  'netlink_socket.cpp',
  'path_resolver.cpp',
  'placement.cpp',
  'reception.cpp',
  'route.cpp',
  cpp_args: ['-include', 'net/if.h'],  # The kernel's headers give way to it only if it comes first.
  dependencies: [model, dependency('libmnl')])
host = declare_dependency(link_with: host_lib, dependencies: [model])
