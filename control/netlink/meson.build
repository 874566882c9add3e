netlink_lib = static_library('netlink',
  'host_state.cpp',
  'kernel_host.cpp',
  'messages.cpp',
  'netlink_socket.cpp',
  dependencies: [core, dependency('libmnl')])
netlink = declare_dependency(link_with: netlink_lib, dependencies: [core])
