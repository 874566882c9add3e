#include "control/routing/frr/bfdd_peers.h"

#include <algorithm>
#include <utility>

#include "control/host/placement.h"
#include "control/registry/key_checks.h"

namespace bfdx::bfdd {
namespace {

/// Bounds the memory that a bfdd can take with sessions that are refused.
constexpr std::size_t kMostRefused = 100'000;
/// bgpd registers a neighbour with no source, and replaces that when BGP connects. FRR 8 then resets the new
/// peering if it has heard Up, at either end. bfdd itself takes this long to come Up, and so escapes.
constexpr Duration kProvisionalTime = 2s;

/// bfdd's clients take any step from Up but AdminDown for a failure, so the peer's AdminDown becomes ours.
State state_for(const Add& wanted, const Verdict& verdict) {
  return wanted.shutdown || verdict.path == Health::Disabled ? State::AdminDown : verdict.state;
}

SessionKey key_of(const Add& wanted) {
  return {.peer = wanted.peer,
          .type = wanted.multihop ? SessionType::Multihop : SessionType::SingleHop,
          .local = wanted.local};
}

SessionOptions options_of(const Add& wanted) {
  const auto usable = [](Interval interval) {
    return interval >= kShortestInterval && interval <= kLongestInterval;
  };
  if (!usable(wanted.tx) || !usable(wanted.rx) || wanted.multiplier == 0 ||
      (wanted.echo_tx != 0us && !usable(wanted.echo_tx)) ||
      (wanted.echo_rx != 0us && !usable(wanted.echo_rx))) {
    throw InputError{"an interval is under 50us or over an hour, or the multiplier is 0"};
  }
  SessionOptions options{.tx = wanted.tx, .rx = wanted.rx, .multiplier = wanted.multiplier};
  // What bfdd leaves off is left to the session's other owners.
  if (wanted.multihop) {
    options.min_ttl = std::max<std::uint8_t>(wanted.min_ttl, 1);
  } else {
    if (wanted.echo_tx != 0us) options.echo_tx = wanted.echo_tx;
    if (wanted.echo_rx != 0us) options.echo_rx = wanted.echo_rx;
  }
  if (wanted.passive) options.passive = true;
  if (wanted.demand) options.demand = true;
  if (wanted.shutdown) options.shutdown = true;
  if (wanted.control_plane_independent) options.control_plane_independent = true;
  return options;
}

}  // namespace

Peers::Peers(const ConsumerContext& context, Journal& journal)
    : context_{context}, journal_{journal}, provisional_{context.loop, [this](Lid lid) {
                                                           const auto found = peers_.find(lid);
                                                           if (found == peers_.end()) return;
                                                           claim(found->second);
                                                           report(found->second);
                                                           found->second.link->flush();
                                                         }} {}

void Peers::configure(const FrrOptions& options) {
  const FrrOptions before = std::exchange(options_, options);
  if (before.profile == options.profile && before.overrides == options.overrides &&
      before.vty_dir == options.vty_dir)
    return;
  if (options.vty_dir.empty())
    for (auto& [lid, peer] : peers_) peer.clients = 0;
  for (auto& [lid, peer] : peers_) claim(peer);
}

void Peers::find_vrf(Peer& peer) const {
  const Add& wanted = peer.wanted;
  if (!peer.vrf.empty() || (!wanted.multihop && !wanted.interface.empty())) return;
  const HostState& host = context_.registry.host();
  if (!host.links.has_vrfs()) {
    peer.vrf = kDefaultVrf;
  } else if (const auto* link = host.links.named(InterfaceName{wanted.interface})) {
    peer.vrf = host.links.name_of_vrf(host.links.vrf_of(*link));
  } else if (const auto evident = evident_vrf(host, key_of(wanted))) {
    peer.vrf = *evident;
  } else {
    if (options_.vty_dir.empty())
      throw InputError{"its VRF cannot be known; set vty_dir in [frr], so that bfdx can ask bfdd"};
    peer.search = Search::Needed;
    throw InputError{"its VRF cannot be known, because bfdd's vty socket does not tell it"};
  }
}

void Peers::require_faithful(const Peer& peer) const {
  if (peer.seamless && peer.reflector == 0)
    throw InputError{"its bfd-mode is sbfd-echo, or sbfd-init over SRv6, which bfdx does not run"};
  const SessionOptions* profile = options_.profile_for(peer.wanted.peer);
  if (peer.key_chain && (profile == nullptr || !profile->auth || profile->auth->type == AuthType::None)) {
    throw InputError{
        "it has a key chain in FRR, whose keys bfdd does not pass on; give it a profile with auth, in [frr] "
        "or [[frr.override]]"};
  }
}

void Peers::start_asking(std::function<void(Lid)> ask) {
  ask_ = std::move(ask);
  for (const auto& [lid, peer] : peers_) ask_(lid);
}

void Peers::stop_asking() {
  ask_ = {};
  // Those that were waiting count as refused, and are tried again.
  for (auto& [lid, peer] : peers_) {
    if (peer.search == Search::Asking) peer.search = Search::Needed;
  }
}

void Peers::learn(Lid lid, const std::optional<Facts>& facts) {
  const auto found = peers_.find(lid);
  if (found == peers_.end()) return;
  Peer& peer = found->second;
  const bool was_waiting = std::exchange(peer.search, Search::Done) == Search::Asking;
  if (facts) {
    peer.key_chain = facts->key_chain;
    peer.seamless = facts->seamless;
    peer.reflector = facts->reflector;
  }
  if (facts && !options_.vty_dir.empty()) {
    if (std::exchange(peer.may_have_interface, false)) peer.wanted.interface = facts->interface;
    if (peer.vrf.empty() && context_.registry.host().links.has_vrfs()) peer.vrf = facts->vrf;
  }
  const SessionIndex before = peer.session;
  claim(peer);
  if (!was_waiting && peer.session == before) return;
  report(peer);
  peer.link->flush();
}

void Peers::name_clients(const std::function<OwnerSet(const IpAddress&, std::string_view)>& clients_of) {
  for (auto& [lid, peer] : peers_) {
    const SessionEntry* session = context_.registry.find(peer.session);
    const InterfaceName& vrf = session != nullptr ? session->row->vrf
                               : peer.vrf.empty() ? kDefaultVrf
                                                  : peer.vrf;
    const OwnerSet clients = clients_of(peer.wanted.peer, vrf.text());
    if (std::exchange(peer.clients, clients) != clients && session != nullptr) claim(peer);
  }
}

SessionRequest Peers::request_for(const Peer& peer) const {
  const Add& wanted = peer.wanted;
  if (!wanted.peer.is_unicast() || !(wanted.local.empty() || wanted.local.is_unicast())) {
    throw InputError{"its addresses must be unicast"};
  }
  SessionKey key = key_of(wanted);
  if (peer.reflector != 0) key.type = SessionType::Seamless;
  if (!is_routed(key.type) && !wanted.interface.empty()) {
    key.interface = usable_interface(context_.registry, wanted.interface);
  } else {
    key.vrf = peer.vrf;
    require_place(context_.registry, key);
  }
  const SessionOptions* profile = options_.profile_for(wanted.peer);
  auto options = std::make_shared<SessionOptions>(profile != nullptr ? *profile : SessionOptions{});
  options->inherit(options_of(wanted));
  if (wanted.shutdown) options->shutdown = true;
  if (peer.reflector != 0) options->remote_discr = peer.reflector;
  // Without the vty sockets nobody can tell, and BGP is the likeliest.
  const OwnerSet unnamed = bit_of(options_.vty_dir.empty() ? OwnerKind::Bgp : OwnerKind::Frr);
  return {.key = key, .options = std::move(options), .shown_as = peer.clients != 0 ? peer.clients : unnamed};
}

void Peers::claim(Peer& peer) {
  if (peer.search == Search::Asking) return;
  if (peer.search == Search::Needed && ask_) {
    peer.search = Search::Asking;
    return ask_(peer.wanted.lid);
  }
  bool faithful = false;
  try {
    require_faithful(peer);
    faithful = true;
    find_vrf(peer);
    const SessionRequest request = request_for(peer);
    if (const Instant start = peer.added_at + kProvisionalTime;
        peer.wanted.interface.empty() && peer.wanted.local.empty() && context_.loop.now() < start &&
        context_.registry.find(request.key) == nullptr)
      return provisional_.set(peer.wanted.lid, start);
    const SessionIndex index = context_.leases.claim(owner_of(peer.wanted.lid), request);
    if (index == peer.session) return;
    detach(peer, context_.patience.linger);
    peer.session = index;
    by_session_.emplace(index, &peer);
  } catch (const InputError& error) {
    journal_.failed("refused peer " + to_string(peer.wanted.peer) + ": " + error.what());
    peer.refused = true;
    if (faithful || peer.session == 0) return;
    detach(peer, 0s);
    report(peer);
  }
}

void Peers::detach(Peer& peer, Duration linger) {
  if (peer.session == 0) return;
  const auto [first, last] = by_session_.equal_range(peer.session);
  by_session_.erase(std::find_if(first, last, [&](const auto& entry) { return entry.second == &peer; }));
  context_.leases.release_after(owner_of(peer.wanted.lid), std::exchange(peer.session, 0), linger);
}

void Peers::add(Link& link, const Add& wanted) {
  const auto [found, is_new] = peers_.try_emplace(wanted.lid);
  if (is_new) found->second.added_at = context_.loop.now();
  bool& in_doubt = found->second.may_have_interface;
  in_doubt = (is_new ? !link.introduced() : in_doubt) && !wanted.multihop && wanted.interface.empty();
  update(link, wanted);
  // An update may stand for a new key chain.
  if (!is_new && ask_) ask_(wanted.lid);
}

void Peers::update(Link& link, Add wanted) {
  Peer& peer = peers_[wanted.lid];
  if (wanted.interface.empty() && wanted.peer == peer.wanted.peer) wanted.interface = peer.wanted.interface;
  if (peer.wanted.peer != wanted.peer && !peer.wanted.peer.empty()) {
    detach(peer, context_.patience.linger);
    peer.vrf = {};
    peer.search = Search::Needed;
  }
  peer.link = &link;
  peer.updated_at = context_.loop.now();
  if (std::exchange(peer.wanted, wanted) != wanted || peer.session == 0) claim(peer);
  report(peer);
  if (peer.session == 0 && peers_.size() - by_session_.size() > kMostRefused) peers_.erase(wanted.lid);
}

SessionIndex Peers::remove(Lid lid, Duration linger) {
  const auto found = peers_.find(lid);
  if (found == peers_.end()) return 0;
  const SessionIndex session = found->second.session;
  detach(found->second, linger);
  peers_.erase(found);
  return session;
}

void Peers::remove_all_on(const Link& link, Duration linger) {
  for (auto each = peers_.begin(); each != peers_.end();) {
    const auto& [lid, peer] = *each++;
    if (peer.link == &link) remove(lid, linger);
  }
}

std::vector<SavedBfddLink::Peer> Peers::save_all_on(const Link& link) const {
  std::vector<SavedBfddLink::Peer> saved;
  for (const auto& [lid, peer] : peers_) {
    if (peer.link != &link) continue;
    saved.push_back({peer.wanted, peer.told, peer.first_up == FirstUp::Allowed,
                     peer.missed.value_or(State::Up), peer.vrf, peer.clients, peer.reflector});
  }
  return saved;
}

void Peers::resume(Link& link, const SavedBfddLink::Peer& saved) {
  const bool placed = !saved.vrf.empty() || !saved.wanted.interface.empty();
  peers_[saved.wanted.lid] = {.told = saved.told,
                              .first_up = saved.up_allowed ? FirstUp::Allowed : FirstUp::NotYet,
                              .vrf = saved.vrf,
                              .search = placed && saved.told == State::Up ? Search::Done : Search::Needed,
                              .seamless = saved.reflector != 0,
                              .reflector = saved.reflector,
                              .clients = saved.clients};
  if (saved.missed != State::Up) link.report(saved.wanted.lid, saved.missed, {});
  update(link, saved.wanted);
  if (ask_) ask_(saved.wanted.lid);
}

void Peers::retry_refused() {
  if (peers_.size() == by_session_.size()) return;
  for (auto& [lid, peer] : peers_) {
    if (peer.session != 0) continue;
    claim(peer);
    if (peer.session != 0) report(peer);
  }
}

void Peers::report(const SessionEntry& session, const Verdict& verdict) {
  const auto [first, last] = by_session_.equal_range(session.index());
  if (first == last) return;
  const Remote remote = session.row->live.status().remote;
  const Instant now = context_.loop.now();
  for (auto each = first; each != last; ++each) {
    tell(*each->second, state_for(each->second->wanted, verdict), remote, now);
  }
}

void Peers::report(Peer& peer) {
  if (peer.search == Search::Asking) return;
  const SessionEntry* session = context_.registry.find(peer.session);
  // A peer that is refused after a restart has not failed.
  if (session == nullptr && peer.told == State::Up)
    return tell(peer, State::AdminDown, {}, context_.loop.now());
  tell(peer, state_for(peer.wanted, context_.feed.verdict(peer.session)),
       session != nullptr ? session->row->live.status().remote : Remote{}, context_.loop.now());
}

void Peers::tell(Peer& peer, State state, const Remote& remote, Instant now) {
  if (state == State::Up && peer.first_up != FirstUp::Allowed) {
    if (on_first_up && peer.wanted.interface.empty()) {
      if (std::exchange(peer.first_up, FirstUp::Withheld) == FirstUp::NotYet) on_first_up(peer.wanted.lid);
      return;
    }
    peer.first_up = FirstUp::Allowed;
  }
  const bool leaves_up = std::exchange(peer.told, state) == State::Up && state != State::Up;
  peer.told_at = now;
  if (peer.behind || peer.link->congested()) {
    peer.behind = true;
    if (leaves_up && peer.missed != State::Down) peer.missed = state;
    return;
  }
  peer.link->report(peer.wanted.lid, state, remote);
  last_report_ = {peer.wanted.peer, state, now};
}

void Peers::allow_up(Lid lid) {
  const auto found = peers_.find(lid);
  if (found == peers_.end() || found->second.first_up != FirstUp::Withheld) return;
  found->second.first_up = FirstUp::Allowed;
  report(found->second);
  found->second.link->flush();
}

void Peers::allow_every_up() {
  for (const auto& [lid, peer] : peers_) allow_up(lid);
}

void Peers::catch_up(const Link& link) {
  for (auto& [lid, peer] : peers_) {
    if (peer.link != &link || !peer.behind) continue;
    if (link.congested()) return;
    peer.behind = false;
    if (const auto missed = std::exchange(peer.missed, std::nullopt)) peer.link->report(lid, *missed, {});
    report(peer);
  }
}

void Peers::session_removed(SessionIndex index) {
  const auto [first, last] = by_session_.equal_range(index);
  for (auto each = first; each != last; ++each) {
    each->second->session = 0;
    tell(*each->second, State::AdminDown, {}, context_.loop.now());
  }
  by_session_.erase(first, last);
}

void Peers::disable_all_on(const Link& link) {
  for (auto& [lid, peer] : peers_) {
    if (peer.link == &link) peer.link->report(lid, State::AdminDown, {});
  }
}

Counters Peers::counters(Lid lid) const {
  const auto found = peers_.find(lid);
  const SessionEntry* session =
      found == peers_.end() ? nullptr : context_.registry.find(found->second.session);
  if (session == nullptr) return {};
  const SessionView& live = session->row->live;
  return {live.control_in(), live.control_out(), live.record->echo_in.get(), live.record->echo_out.get()};
}

void Peers::describe(ConsumerStatus& status) const {
  status.sessions = by_session_.size();
  status.refused =
      peers_.size() == by_session_.size() ? 0 : std::ranges::count_if(peers_, [](const auto& each) {
        return each.second.session == 0 && each.second.refused;
      });
  if (last_report_.at > status.last_action.at) {
    status.last_action = {
        "reported " + to_string(last_report_.peer) + ' ' + std::string{name_of(last_report_.state)},
        last_report_.at};
  }
}

}  // namespace bfdx::bfdd
