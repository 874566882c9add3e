# Everything but the ports, so that simulations and fuzzers need no EAL.
core_lib = static_library('core',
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
