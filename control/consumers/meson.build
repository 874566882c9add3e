daemon_clients_lib = static_library('daemon_clients',
  'bird/bird_client.cpp',
  'frr/vty_client.cpp',
  'io/asio_loop.cpp',
  'io/command_channel.cpp',
  dependencies: [config])
daemon_clients = declare_dependency(link_with: daemon_clients_lib, dependencies: [config])

# Needs only the Registry's interface and a Loop, so tests and fuzzers run it in virtual time.
feed_lib = static_library('feed',
  'bird/bird_consumer.cpp',
  'clients/clients.cpp',
  'clients/event.cpp',
  'clients/subscription.cpp',
  'feed.cpp',
  'frr/bfdd_audit.cpp',
  'frr/bfdd_consumer.cpp',
  'frr/bfdd_link.cpp',
  'frr/bfdd_messages.cpp',
  'frr/bfdd_peers.cpp',
  'frr/bgpd_watch.cpp',
  'frr/ldp_consumer.cpp',
  'frr/ldp_discovery.cpp',
  'journal.cpp',
  'leases.cpp',
  'roster.cpp',
  dependencies: [daemon_clients, spdlog])
feed = declare_dependency(link_with: feed_lib, dependencies: [daemon_clients, spdlog])

consumers_sources = files('consumers.cpp')
