#include "control/routing/frr/ldp_consumer.h"

#include <algorithm>
#include <utility>

#include "control/registry/key_checks.h"

namespace bfdx {
namespace {

constexpr Owner kOwner{OwnerKind::Ldp};

}  // namespace

LdpConsumer::LdpConsumer(const ConsumerContext& context, const FrrOptions& options)
    : context_{context},
      journal_{context.loop, "frr-ldpd", options.vty_path("ldpd")},
      last_present_{context.loop.now()},
      polls_{context.loop, options.vty_path("ldpd")},
      commands_{context.loop, options.vty_path("ldpd")},
      poll_timer_{context.loop.timer([this] { poll(); })} {
  configure(options);
}

void LdpConsumer::configure(const FrrOptions& options) {
  profile_ = std::make_shared<const SessionOptions>(options.ldp_profile->options);
  profile_changed_ = true;
  poll_interval_ = options.ldp_poll;
  hold_down_ = options.ldp_hold_down;
  const Instant now = context_.loop.now();
  for (auto& [lsr, neighbor] : neighbors_)
    neighbor.held_until = std::min(neighbor.held_until, now + hold_down_);
  if (polls_.waiting() == 0) poll_timer_->set(now);
}

ConsumerStatus LdpConsumer::status() const {
  ConsumerStatus status = journal_.status();
  status.connections = (polls_.connected() ? 1 : 0) + (commands_.connected() ? 1 : 0);
  status.lingering = context_.leases.lingering(OwnerKind::Ldp);
  for (const auto& [lsr, neighbor] : neighbors_) {
    for (const Adjacency& adjacency : neighbor.adjacencies) {
      if (!adjacency.interface.empty()) ++(adjacency.session != 0 ? status.sessions : status.refused);
    }
  }
  return status;
}

void LdpConsumer::stop() {
  adopt({}, context_.patience.linger);
  poll_timer_.reset();
}

void LdpConsumer::changed(const SessionEntry& session, const VerdictChange& change) {
  if (change.was == change.verdict.path) return;
  if (!adopted_ && change.is_failure() && session.claim_of(kOwner) != nullptr)
    failed_unseen_.insert(session.index());
  const auto [first, last] = lsr_of_.equal_range(session.index());
  for (auto each = first; each != last; ++each) review(each->second, neighbors_.at(each->second));
}

void LdpConsumer::removed(const SessionEntry& session) { lsr_of_.erase(session.index()); }

void LdpConsumer::poll() {
  polls_.request("show mpls ldp discovery detail json", [this](const VtyReply& reply) {
    if (poll_timer_ == nullptr) return;
    polled(reply);
    poll_timer_->set(context_.loop.now() + poll_interval_);
  });
}

void LdpConsumer::polled(const VtyReply& reply) {
  const Instant now = context_.loop.now();
  if (reply.fault != Fault::Absent) last_present_ = now;
  try {
    if (!reply.ok()) throw InputError{reply.error};
    // An ldpd that has just started or thawed has yet to hear its neighbours' hellos.
    adopt(parse_ldp_discovery(reply.text),
          interrupted_ ? context_.patience.restart_time : context_.patience.linger);
    interrupted_ = false;
    journal_.set_contact(Contact::Connected);
    // Connect ahead of the first failure.
    if (!commands_.connected() && commands_.waiting() == 0)
      commands_.request("enable", [](const VtyReply&) {});
  } catch (const InputError& error) {
    interrupted_ = true;
    journal_.failed(std::string{"cannot read the adjacencies: "} + error.what());
    journal_.set_contact(reply.fault == Fault::Absent ? Contact::Connecting : Contact::NotAnswering);
    if (now - last_present_ > context_.patience.restart_time) adopt({}, {});
  }
}

void LdpConsumer::adopt(const std::vector<LdpAdjacency>& adjacencies, Duration linger) {
  // Claim first: the registry calls back, and must find the tables whole.
  std::map<IpAddress, std::vector<Adjacency>> by_lsr;
  for (const LdpAdjacency& each : adjacencies) by_lsr[each.lsr].push_back({each, protect(each)});
  profile_changed_ = false;

  const auto former = std::exchange(lsr_of_, {});
  for (auto& [lsr, neighbor] : neighbors_) neighbor.adjacencies.clear();
  for (auto& [lsr, found] : by_lsr) {
    for (const Adjacency& each : found) {
      if (each.session != 0) lsr_of_.emplace(each.session, lsr);
    }
    const auto [entry, added] = neighbors_.try_emplace(lsr);
    entry->second.adjacencies = std::move(found);
    // Hellos come back before BFD does: that is a recovery, and no new failure.
    const bool news = std::ranges::any_of(entry->second.adjacencies, [&](const Adjacency& each) {
      return failed_unseen_.contains(each.session);
    });
    if (added && !news) entry->second.cut = is_cut(entry->second);
  }
  adopted_ = true;
  failed_unseen_.clear();
  for (const auto& [session, lsr] : former) {
    if (!lsr_of_.contains(session)) context_.leases.release_after(kOwner, session, linger);
  }

  const Instant now = context_.loop.now();
  std::erase_if(neighbors_, [&](const auto& entry) {
    return entry.second.adjacencies.empty() && entry.second.held_until <= now;
  });
  const bool idle = commands_.waiting() == 0;
  for (auto& [lsr, neighbor] : neighbors_) {
    if (neighbor.adjacencies.empty() || review(lsr, neighbor) || !neighbor.cut) continue;
    if (neighbor.owed || (now < neighbor.held_until && idle)) clear(lsr, neighbor, !neighbor.owed);
  }
}

SessionIndex LdpConsumer::protect(const LdpAdjacency& adjacency) {
  if (adjacency.interface.empty()) return 0;
  try {
    const SessionKey key{.peer = adjacency.source,
                         .interface = usable_interface(context_.registry, adjacency.interface)};
    if (!key.peer.is_unicast()) throw InputError{"that is not a unicast address"};
    const SessionEntry* session = context_.registry.find(key);
    if (session != nullptr && lsr_of_.contains(session->index()) && !profile_changed_)
      return session->index();
    return context_.leases.claim(kOwner, {key, profile_});
  } catch (const InputError& error) {
    journal_.failed("cannot protect the adjacency to " + to_string(adjacency.source) + ": " + error.what());
    return 0;
  }
}

bool LdpConsumer::is_cut(const Neighbor& neighbor) const {
  return std::ranges::all_of(neighbor.adjacencies, [&](const Adjacency& each) {
    return context_.feed.verdict(each.session).path == Health::Failed;
  });
}

bool LdpConsumer::review(const IpAddress& lsr, Neighbor& neighbor) {
  if (neighbor.cut == is_cut(neighbor)) return false;
  neighbor.cut = !neighbor.cut;
  neighbor.owed = false;
  neighbor.held_until = neighbor.cut ? context_.loop.now() + hold_down_ : Instant{};
  if (neighbor.cut) clear(lsr, neighbor, false);
  return neighbor.cut;
}

void LdpConsumer::clear(const IpAddress& lsr, Neighbor& neighbor, bool repeated) {
  neighbor.owed = false;
  // ldpd knows a neighbour by its transport address. A dual-stack one has two, and uses either.
  std::set<IpAddress> transports;
  for (const Adjacency& each : neighbor.adjacencies) {
    if (each.transport.is_unicast()) transports.insert(each.transport);  // With no address, ldpd clears all.
  }
  for (const IpAddress& transport : transports) {
    commands_.request("clear mpls ldp neighbor " + to_string(transport),
                      [this, lsr, repeated](const VtyReply& reply) {
                        if (reply.ok()) {
                          if (!repeated) journal_.acted("cleared neighbour " + to_string(lsr));
                          return;
                        }
                        journal_.failed("cannot clear neighbour " + to_string(lsr) + ": " + reply.error);
                        const auto found = neighbors_.find(lsr);
                        if (found != neighbors_.end() && reply.fault != Fault::Refused && !repeated)
                          found->second.owed = found->second.cut;
                      });
  }
}

}  // namespace bfdx
