daemon_clients_lib = static_library('daemon_clients',
  'bird/bird_client.cpp',
  'frr/vty_client.cpp',
  'io/asio_loop.cpp',
  'io/command_channel.cpp',
  dependencies: [config])
daemon_clients = declare_dependency(link_with: daemon_clients_lib, dependencies: [config])
