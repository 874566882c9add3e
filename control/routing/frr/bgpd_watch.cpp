#include "control/routing/frr/bgpd_watch.h"

#include <utility>

namespace bfdx::bfdd {
namespace {

constexpr Duration kBetweenQuestions = 100ms;
/// Bounded, because `neighbor bfd strict` makes BGP wait for BFD.
constexpr Duration kLongestHold = 5s;

/// From the reply to `show bgp summary json`.
std::set<IpAddress> never_established(const VtyReply& reply) try {
  std::set<IpAddress> found;
  const Value summary = parse_json(reply.text);
  const auto* families = std::get_if<Value::Table>(&summary.data);
  if (families == nullptr) return found;
  for (const Value::Member& family : *families) {
    const auto* neighbors = family.value.get<Value::Table>("peers");
    if (neighbors == nullptr) continue;
    for (const Value::Member& neighbor : *neighbors) {
      const auto* count = neighbor.value.get<std::int64_t>("connectionsEstablished");
      const auto address = IpAddress::parse(neighbor.key);
      if (address && count != nullptr && *count == 0) found.insert(*address);
    }
  }
  return found;
} catch (const InputError&) {
  return {};
}

}  // namespace

BgpdWatch::BgpdWatch(const ConsumerContext& context, std::string path, Peers& peers)
    : context_{context},
      peers_{peers},
      bgpd_{context.loop, std::move(path)},
      held_{context.loop, [this](Lid lid) { peers_.allow_up(lid); }},
      timer_{context.loop.timer([this] { ask(); })} {
  peers_.on_first_up = [this](Lid lid) {
    first_ups_.push_back(lid);
    ask_soon();
  };
}

void BgpdWatch::meet() {
  if (!bgpd_.connected()) ask_soon();
}

void BgpdWatch::withdraw(Lid lid) {
  const Patience& patience = context_.patience;
  if (known_connection_ == 0) {
    peers_.remove(lid, patience.linger);
  } else if (const SessionIndex session =
                 peers_.remove(lid, std::max(patience.linger, patience.restart_time))) {
    withdrawn_.emplace_back(lid, session);
    ask_soon();
  }
}

void BgpdWatch::ask_soon() { timer_->set_no_later_than(asked_at_ + kBetweenQuestions); }

void BgpdWatch::ask() {
  asked_at_ = context_.loop.now();
  if (bgpd_.waiting() != 0) return ask_soon();
  const std::string_view command = first_ups_.empty() ? "show version" : "show bgp summary json";
  bgpd_.request(command, [this, withdrawn = std::exchange(withdrawn_, {}),
                          first_ups = std::exchange(first_ups_, {})](const VtyReply& reply) {
    settle_withdrawals(withdrawn);
    if (!first_ups.empty()) settle_first_ups(reply, first_ups);
  });
}

void BgpdWatch::settle_withdrawals(const Withdrawals& withdrawn) {
  if (!bgpd_.connected() || std::exchange(known_connection_, bgpd_.connections()) != bgpd_.connections())
    return;
  for (const auto& [lid, session] : withdrawn) {
    context_.leases.shorten(Peers::owner_of(lid), session, context_.patience.linger);
  }
}

void BgpdWatch::settle_first_ups(const VtyReply& reply, const std::vector<Lid>& lids) {
  const std::set<IpAddress> unconnected = never_established(reply);
  for (const Lid lid : lids) {
    const auto peer = peers_.all().find(lid);
    const bool hold = peer != peers_.all().end() && unconnected.contains(peer->second.wanted.peer);
    held_.set(lid, context_.loop.now() + (hold ? kLongestHold : 0s));
  }
}

}  // namespace bfdx::bfdd
