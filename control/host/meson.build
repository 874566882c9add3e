host_lib = static_library('host',
  'host_state.cpp',
  'kernel_host.cpp',
  'messages.cpp',
  'netlink_socket.cpp',
  'path_resolver.cpp',
  dependencies: [model, dependency('libmnl')])
host = declare_dependency(link_with: host_lib, dependencies: [model])
