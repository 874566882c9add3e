#include "control/routing/frr/bfdd_clients.h"

#include "control/base/text.h"
#include "control/routing/reply.h"

namespace bfdx::bfdd {
namespace {

constexpr Duration kCensusDelay = 20ms;
/// A second client joins a peer with no word to the data plane.
constexpr Duration kCensusPeriod = 30s;
/// Some ten times what a daemon takes to write it.
constexpr Duration kRestPerByte = 300ns;
constexpr CommandLimits kCensusLimits{.timeout = 5s, .max_reply = 64 << 20};

/// How a daemon lists its neighbours. Text, because it is far cheaper to skim than JSON is to parse.
struct Listing {
  OwnerKind owner;
  std::string_view daemon;
  std::string_view command;
  std::string_view vrf_heading;  ///< The VRF is the next word. Empty: there is none.
  std::string_view opening;      ///< In the first line of a neighbour.
  std::string_view address;      ///< In each line that has its addresses. Empty: they stand alone.
  std::string_view watched;      ///< In the line that says that it has BFD.
};

constexpr auto kListings = std::to_array<Listing>({
    {OwnerKind::Bgp, "bgpd", "show bgp vrf all neighbors", "Instance ", ", remote AS ", "BGP neighbor ",
     "BFD: Type"},
    {OwnerKind::Ospf, "ospfd", "show ip ospf vrf all neighbor detail", "VRF Name: ", "interface address ",
     "interface address ", "BFD: Type"},
    {OwnerKind::Ospf, "ospf6d", "show ipv6 ospf6 vrf all neighbor detail", "",
     "Link-local address:", "Link-local address:", "BFD: Type"},
    {OwnerKind::Isis, "isisd", "show isis vrf all neighbor detail", "", "Interface: ", "", "BFD is active"},
    {OwnerKind::Pim, "pimd", "show ip pim vrf all neighbor detail",
     "VRF: ", "Neighbor  :", "Neighbor  :", "BFD: Type"},
    {OwnerKind::Static, "staticd", "show bfd static route", "VRF ", " peer ", " peer ", " peer "},
});

void skim(const Listing& listing, std::string_view text, const auto& found) {
  std::string_view vrf;
  std::vector<IpAddress> addresses;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (!listing.vrf_heading.empty() && line.starts_with(listing.vrf_heading)) {
      vrf = line.substr(listing.vrf_heading.size());
      vrf = vrf.substr(0, vrf.find_first_of(" :"));
    }
    if (line.find(listing.opening) != line.npos) addresses.clear();
    if (const std::size_t label = line.find(listing.address); label != line.npos) {
      for (const std::string_view word : reply::split(line.substr(label), " ,*")) {
        const IpAddress address = reply::address(word);
        if (address.empty()) continue;
        addresses.push_back(address);
        break;
      }
    }
    if (line.find(listing.watched) == line.npos) continue;
    for (const IpAddress& address : std::exchange(addresses, {})) found(address, vrf);
  }
}

}  // namespace

ClientCensus::Daemon::Daemon(Loop& loop, std::string path) : vty{loop, std::move(path), kCensusLimits} {}

ClientCensus::ClientCensus(Loop& loop, const FrrOptions& options, Peers& peers)
    : loop_{loop}, peers_{peers}, timer_{loop.timer([this] { ask(); })} {
  for (const Listing& listing : kListings) daemons_.emplace_back(loop, options.vty_path(listing.daemon));
  schedule();
}

void ClientCensus::schedule() { timer_->set_no_later_than(std::max(loop_.now() + kCensusDelay, rested_at_)); }

void ClientCensus::ask() {
  const Instant started = loop_.now();
  timer_->set(started + (unanswered_ == 0 ? kCensusPeriod : 1s));
  if (peers_.all().empty() || unanswered_ != 0) return;
  unanswered_ = daemons_.size();
  const Listing* listing = kListings.data();
  for (Daemon& daemon : daemons_) {
    daemon.vty.request(listing->command, [this, &daemon, listing, started](const VtyReply& reply) {
      if (reply.fault != Fault::Timeout) daemon.watched.clear();
      skim(*listing, reply.text,
           [&](const IpAddress& address, std::string_view vrf) { daemon.watched.emplace(address, vrf); });
      rested_at_ = std::max(rested_at_, started + kRestPerByte * std::ssize(reply.text));
      if (--unanswered_ == 0) name_clients();
    });
    ++listing;
  }
}

void ClientCensus::name_clients() {
  peers_.name_clients([this](const IpAddress& address, std::string_view vrf) {
    OwnerSet clients = 0;
    const Listing* listing = kListings.data();
    for (const Daemon& daemon : daemons_) {
      if (daemon.watched.contains({address, ""}) || daemon.watched.contains({address, std::string{vrf}}))
        clients |= bit_of(listing->owner);
      ++listing;
    }
    return clients;
  });
}

}  // namespace bfdx::bfdd
