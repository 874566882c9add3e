daemon_clients_lib = static_library('daemon_clients',
  'bird/bird_client.cpp',
  'bird/bird_release.cpp',
  'frr/vty_client.cpp',
  'io/asio_loop.cpp',
  'io/blocking_loop.cpp',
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
  'frr/bfdd_clients.cpp',
  'frr/bfdd_consumer.cpp',
  'frr/bfdd_link.cpp',
  'frr/bfdd_lookup.cpp',
  'frr/bfdd_messages.cpp',
  'frr/bfdd_peers.cpp',
  'frr/bgpd_watch.cpp',
  'frr/ldp_consumer.cpp',
  'frr/ldp_discovery.cpp',
  'journal.cpp',
  'leases.cpp',
  'roster.cpp',
  dependencies: [daemon_clients, host, spdlog])
feed = declare_dependency(link_with: feed_lib, dependencies: [daemon_clients, host, spdlog])

consumers_lib = static_library('consumers', 'consumers.cpp', dependencies: [api, feed])
consumers = declare_dependency(link_with: consumers_lib, dependencies: [api, feed])

# From daemons' replies to rows. It does no I/O, so tests and fuzzers need nothing more.
mib_rows_lib = static_library('mib_rows',
  'bgp_history.cpp',
  'bird/bird_paths.cpp',
  'bird/bird_protocols.cpp',
  'frr/frr_bgp.cpp',
  'frr/frr_ldp.cpp',
  'frr/ldp_history.cpp',
  dependencies: [daemon_clients, mibexport])
mib_rows = declare_dependency(link_with: mib_rows_lib, dependencies: [daemon_clients, mibexport])
peer_edit_sources = files('bird/bird_peer_edits.cpp', 'frr/frr_peer_edits.cpp')
