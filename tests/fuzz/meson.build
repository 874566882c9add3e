# NAME_fuzzer.cpp -> its dependencies. Seeds, if any, are in seeds/NAME/.
fuzz_targets = {
  'config': [config],
  'consumers': [feed],
  'daemon_replies': [feed],
  'frame': [dispatch],
  'netlink': [host],
  'request': [config],
  'routing_mib': [mib_rows],
}
