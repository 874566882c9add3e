#include "control/registry/unsolicited_keeper.h"

#include <spdlog/spdlog.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr Owner kUnsolicited{OwnerKind::Unsolicited};
/// For a handshake at one packet a second. It also lets an operator see why the session went Down.
constexpr Duration kTimeNotUp = 5s;
constexpr std::size_t kSweptPerTurn = 512;

}  // namespace

UnsolicitedKeeper::UnsolicitedKeeper(asio::io_context& io, SessionTable& table)
    : table_{table}, sweeping_{io, [this] { sweep(); }} {}

std::optional<std::size_t> UnsolicitedKeeper::rule_for(const SessionKey& key) const {
  const auto rule = std::ranges::find_if(rules_, [&](const UnsolicitedOptions& each) {
    return each.interface == key.interface && any_contains(each.allow, key.peer.bytes());
  });
  return rule == rules_.end() ? std::nullopt : std::optional<std::size_t>{rule - rules_.begin()};
}

void UnsolicitedKeeper::configure(std::vector<UnsolicitedOptions> rules) {
  rules_ = std::move(rules);
  counts_.assign(rules_.size(), 0);
  std::vector<std::pair<SessionIndex, SessionKey>> held;
  const auto note = [&held](const SessionEntry* session) {
    const Claim* claim = session != nullptr ? session->claim_of(kUnsolicited) : nullptr;
    if (claim != nullptr) held.emplace_back(session->index(), claim->key);
  };
  for (const auto& [index, rule] : std::exchange(rule_of_, {})) note(table_.find(index));
  // After a restart, they are there already.
  if (!std::exchange(configured_, true)) {
    for (const auto& [index, session] : table_.sessions()) note(&session);
  }
  // A lower max_sessions ends none that runs.
  for (const auto& [index, key] : held) {
    if (const auto rule = rule_for(key)) {
      rule_of_[table_.claim(kUnsolicited, {key, rules_[*rule].options})] = *rule;
      ++counts_[*rule];
    } else {
      table_.release(kUnsolicited, index);
    }
  }
  sweeping_.within(1s);
}

bool UnsolicitedKeeper::is_on(const Link& link, LinkId id) const {
  const InterfaceStack& stack = table_.stack();
  if (const IfIndex device = stack.device_for(link); device != 0) return id == link_of_device(device);
  return std::ranges::any_of(stack.ways_in(link), [id](const Wire& wire) {
    return id == link_on(wire.port, wire.tags.empty() ? 0 : wire.tags.front().id);
  });
}

void UnsolicitedKeeper::answer(const Caller& caller) try {
  const HostState& host = table_.stack().host();
  for (std::size_t number = 0; number < rules_.size(); ++number) {
    const UnsolicitedOptions& rule = rules_[number];
    const Link* link = host.links.named(rule.interface);
    const SessionKey key{.peer = caller.source, .interface = rule.interface, .local = caller.destination};
    // RFC 9468 2: the sender must be on the interface's subnet.
    if (link == nullptr || rule_for(key) != number || !is_on(*link, caller.link) ||
        caller.source == caller.destination || !host.addresses.is_on(caller.destination, link->index) ||
        !host.addresses.facing(caller.source, link->index))
      continue;
    if (table_.find(key) != nullptr) return;
    if (counts_[number] >= rule.max_sessions)
      throw InputError{
          fmt::format("{} has its max_sessions of {}", printable(rule.interface.text()), rule.max_sessions)};
    rule_of_[table_.claim(kUnsolicited, {key, rule.options})] = number;
    ++counts_[number];
    return sweeping_.within(1s);
  }
} catch (const InputError& error) {
  const Instant now = std::chrono::steady_clock::now();
  if (now < next_warning_) return;
  next_warning_ = now + 1min;
  spdlog::warn("unsolicited: refused {}: {}", to_string(caller.source), error.what());
}

void UnsolicitedKeeper::sweep() {
  const Instant now = std::chrono::steady_clock::now();
  auto each = rule_of_.lower_bound(next_to_sweep_);
  for (std::size_t swept = 0; each != rule_of_.end() && swept < kSweptPerTurn; ++swept) {
    const SessionEntry* session = table_.find(each->first);
    if (session != nullptr) {
      const SessionStatus status = session->row->live.status();
      // One that is shut here would only be made again.
      const bool stays = status.state == State::Up || status.state == State::AdminDown;
      if (stays || now - std::max(status.last_down.at, session->row->created) <
                       std::max(kTimeNotUp, status.detection_time)) {
        ++each;
        continue;
      }
    }
    table_.release(kUnsolicited, each->first);
    --counts_[each->second];
    each = rule_of_.erase(each);
  }
  next_to_sweep_ = each == rule_of_.end() ? 0 : each->first;
  if (!rule_of_.empty()) sweeping_.within(next_to_sweep_ == 0 ? 1s : 0s);
}

}  // namespace bfdx
