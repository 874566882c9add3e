// The replies of bgpd, ldpd and BIRD, from their bytes to a walk of the tables.
#include "control/routing/bgp_history.h"
#include "control/routing/bird/bird_bgp.h"
#include "control/routing/frr/frr_bgp.h"
#include "control/routing/frr/ldp_history.h"
#include "mibexport/agent/modules.h"
#include "mibexport/bfd/session_rows.h"
#include "mibexport/table/walker.h"

namespace {

using namespace bfdx;

constexpr Instant kNow{24h};

/// Whatever a daemon said, a walk must rise strictly, agree with GET, and give each address four octets.
void check_walk(std::shared_ptr<const mib::BgpTables> bgp, std::shared_ptr<const mib::LdpTables> ldp) {
  using namespace mib;
  static const rcu::ThreadRegistration registration;
  static const AgentOptions options;
  static const Directory directory;
  static std::array walkers{Walker{bgp_standard_module(), {1}}, Walker{bgp_v2_module(), {1}},
                            Walker{bgp4v2_module(), {1}}, Walker{ldp_module(), {1}}};
  const Switches switches;
  SessionRows sessions{{}};
  const Scene scene{options, switches, sessions, {}, nullptr, std::move(bgp), std::move(ldp), directory};
  for (Walker& walker : walkers) {
    mib::Value value;
    for (Oid name, last; const auto *leaf = walker.next(scene, name, false, value); last = name) {
      const bool fits = leaf->object->syntax.type != Type::Ipv4 || value.octets().size() == 4;
      if (!fits || !precedes(last, name) || Walker::get(scene, *walker.leaf_of(name), name).absent())
        std::abort();
    }
  }
}

void walk_bgp(const mib::BgpSpeaker& speaker, std::vector<mib::BgpPeer> peers,
              std::vector<mib::BgpPath> paths) {
  BgpHistory history;
  std::vector<mib::BgpPeer> none;
  history.advance(none, kNow);
  history.advance(peers, kNow);
  if (peers.empty() && paths.empty()) return;
  const auto kept = std::make_shared<mib::BgpPaths>(std::move(paths), 100, 0);
  check_walk(std::make_shared<mib::BgpTables>(speaker, std::move(peers), kept), nullptr);
}

void read_as_bird(std::string_view text) {
  const BirdReply reply = parse_bird_reply(text);
  reply::Unreadable unreadable;
  BirdBgp bgp = parse_bird_protocols(reply, reply, kNow, unreadable);
  walk_bgp(bgp.speakers[""], bgp.peers, parse_bird_paths(reply, bgp, unreadable));
}

/// One text stands for every reply, since each parser skips what is not its own.
void read_as_frr(std::string_view text) try {
  mib::BgpSpeaker speaker = parse_frr_bgp_config(text);
  const LdpTimers timers = parse_ldp_timers(text);
  reply::Unreadable unreadable;
  parse_frr_vrfs(text, unreadable);
  const auto paths = parse_frr_paths(text, unreadable);
  const auto peers = parse_frr_peers(text, text, kNow, speaker, unreadable);
  walk_bgp(speaker, peers, paths);

  LdpHistory history;
  history.advance({}, kNow);
  history.advance({timers, parse_ldp_hellos(text, unreadable), parse_ldp_sessions(text, kNow, unreadable),
                   parse_ldp_bindings(text, unreadable)},
                  kNow);
  if (history.tables()) check_walk(nullptr, history.tables());
} catch (const InputError&) {
  return;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text{reinterpret_cast<const char*>(data), size};
  read_as_bird(text);
  read_as_frr(text);
  std::array sessions{mib::LdpSession{.peer = IpAddress{std::array<std::uint8_t, 4>{}}}};
  reply::Unreadable unreadable;
  if (ends_ldpd_reply({data, size})) add_ldp_session_details({data, size}, sessions, unreadable);
  return 0;
}
