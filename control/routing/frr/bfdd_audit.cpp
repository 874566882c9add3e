#include "control/routing/frr/bfdd_audit.h"

namespace bfdx::bfdd {
namespace {

constexpr Duration kSettlingTime = 1s;
constexpr Duration kRetry = 10s;
constexpr CommandLimits kAuditLimits{.timeout = 30s, .max_reply = 64 << 20};

/// `peer` as a row of `show bfd peers json` has it.
Add as_listed(const Peers::Peer& peer, const Value& row, Instant asked_at) {
  Add listed = peer.wanted;
  const auto read_interval = [&](std::string_view key, Interval& interval) {
    const auto* ms = row.get<std::int64_t>(key);
    if (ms != nullptr && *ms >= 0 && *ms <= Interval::max() / 1ms && *ms != interval / 1ms)
      interval = *ms * 1ms;
  };
  const auto read_byte = [&](std::string_view key, std::uint8_t& byte) {
    const auto* number = row.get<std::int64_t>(key);
    if (number != nullptr && *number > 0 && *number <= UINT8_MAX) byte = static_cast<std::uint8_t>(*number);
  };
  read_interval("transmit-interval", listed.tx);
  read_interval("receive-interval", listed.rx);
  read_interval("echo-transmit-interval", listed.echo_tx);
  read_interval("echo-receive-interval", listed.echo_rx);
  read_byte("detect-multiplier", listed.multiplier);
  read_byte("minimum-ttl", listed.min_ttl);
  if (const auto* passive = row.get<bool>("passive-mode")) listed.passive = *passive;

  // The status is what bfdx last reported, unless `shutdown` or `no shutdown` has overwritten it.
  const auto* status = row.get<std::string>("status");
  if (status != nullptr && peer.told_at + kSettlingTime / 2 < asked_at && !peer.behind) {
    const bool shut = *status == "shutdown";
    if (shut != (peer.told == State::AdminDown)) listed.shutdown = shut;
  }
  return listed;
}

}  // namespace

Audit::Audit(const ConsumerContext& context, std::string path, Peers& peers, Journal& journal)
    : context_{context},
      peers_{peers},
      journal_{journal},
      bfdd_{context.loop, std::move(path), kAuditLimits},
      timer_{context.loop.timer([this] { ask(); })} {}

void Audit::schedule() { timer_->set(context_.loop.now() + kSettlingTime); }

void Audit::ask() {
  if (bfdd_.waiting() != 0) return schedule();
  bfdd_.request("show bfd peers json", [this, asked_at = context_.loop.now()](const VtyReply& reply) {
    try {
      if (!reply.ok()) throw InputError{reply.error};
      // A bfdd that was stuck may have answered before it read the reports that were waiting.
      if (context_.loop.now() - asked_at > kRetry) return schedule();
      compare(reply.text, asked_at);
    } catch (const InputError& error) {
      journal_.failed(std::string{"cannot compare sessions with bfdd's: "} + error.what());
      if (!peers_.all().empty()) timer_->set_no_later_than(context_.loop.now() + kRetry);
    }
  });
}

void Audit::compare(std::string_view json, Instant asked_at) {
  const Value list = parse_json(json);
  if (!std::holds_alternative<Value::List>(list.data)) throw InputError{"the reply is not a list"};
  std::unordered_map<std::int64_t, const Value*> rows;
  for (const Value& row : std::get<Value::List>(list.data)) {
    const auto* lid = row.get<std::int64_t>("id");
    if (lid == nullptr) throw InputError{"a peer has no id"};
    rows[*lid] = &row;
  }

  std::vector<Lid> deleted;
  std::vector<std::pair<Link*, Add>> updated;
  for (const auto& [lid, peer] : peers_.all()) {
    if (peer.updated_at >= asked_at) continue;
    const auto row = rows.find(lid);
    if (row == rows.end()) {
      deleted.push_back(lid);
    } else if (Add listed = as_listed(peer, *row->second, asked_at); listed != peer.wanted) {
      updated.emplace_back(peer.link, std::move(listed));
    }
  }
  for (const Lid lid : deleted) peers_.remove(lid, context_.patience.linger);
  for (const auto& [link, wanted] : updated) peers_.add(*link, wanted);
  for (const auto& [link, wanted] : updated) link->flush();
  if (deleted.empty() && updated.empty()) return;
  journal_.acted("caught up with " + std::to_string(deleted.size()) + " deletions and " +
                 std::to_string(updated.size()) + " updates that bfdd did not send");
}

}  // namespace bfdx::bfdd
