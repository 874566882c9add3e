#include "control/host/host_dump.h"

#include <linux/rtnetlink.h>

#include "control/host/netlink_reader.h"

namespace bfdx {
namespace {

constexpr int kMostReadings = 8;

}  // namespace

bool read_table(const Dumper& dumper, Dump dump, HostState& state) {
  // What a broken reading leaves behind is true, or its change is waiting among the kernel's announcements.
  for (int reading = 0; reading < kMostReadings; ++reading) {
    bool interrupted = false;
    const bool whole = dumper(dump, [&](Bytes datagram) {
      netlink::for_each_message(datagram, [&](const nlmsghdr& header, Bytes /*body*/) {
        interrupted |= (header.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
      });
      state.apply(datagram);
    });
    if (whole && !interrupted) return true;
  }
  return false;
}

bool read_host(const Dumper& dumper, HostState& state) {
  bool whole = true;
  for (const Dump dump : {Dump{RTM_GETLINK}, Dump{RTM_GETLINK, AF_BRIDGE}, Dump{RTM_GETADDR},
                          Dump{RTM_GETNEIGH}, Dump{RTM_GETNEIGH, AF_BRIDGE}, Dump{RTM_GETNETCONF, AF_MPLS}}) {
    whole &= read_table(dumper, dump, state);
  }
  // A kernel without MPLS would answer with the routes of every family.
  if (!state.takes_labels.empty()) whole &= read_table(dumper, {RTM_GETROUTE, AF_MPLS}, state);
  return whole;
}

}  // namespace bfdx
