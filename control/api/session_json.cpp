#include "control/api/session_json.h"

#include "control/api/explain.h"
#include "control/api/explain_loss.h"
#include "control/model/session_fields.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

Value identity(const SessionRow& row, const Registry& registry) {
  Value object;
  object.set("index", row.index);
  object.set("peer", to_string(row.peer));
  object.set("local", to_string(row.local));
  object.set("port", registry.port_name(row.port));
  object.set("vlan", row.vlan);
  object.set("multihop", row.type == SessionType::Multihop);
  object.set("type", name_of(row.type));
  object.set("interface", row.interface.text());
  object.set("vrf", row.vrf.text());
  return object;
}

void add_counters(const SessionView& live, Value& object) {
  object.set("ctrl_in", live.control_in());
  object.set("ctrl_out", live.control_out());
  object.set("ctrl_drop", live.record->control_drops.count.get());
  object.set("echo_in", live.record->echo_in.get());
  object.set("echo_out", live.record->echo_out.get());
  object.set("echo_looped", live.record->echo_looped.get());
  object.set("echo_drop", live.record->echo_drops.count.get());
  const QualityRecord& quality = *live.quality;
  object.set("ctrl_lost", quality.lost.get());
  Value round_trip;
  if (quality.round_trips.get() != 0) {
    round_trip.set("min", quality.shortest.get() / 1us);
    round_trip.set("mean", quality.mean() / 1us);
    round_trip.set("max", quality.longest.get() / 1us);
  }
  object.set("echo_rtt_us", std::move(round_trip));
}

void add_shims(const Path& path, Value& object) {
  Value::List tags;
  Value::List labels;
  if (path.shims != nullptr) {
    for (const VlanTag& tag : path.shims->tags) tags.emplace_back().data = std::int64_t{tag.id};
    for (const std::uint32_t label : path.shims->labels) labels.emplace_back().data = std::int64_t{label};
  } else if (path.vlan != 0) {
    tags.emplace_back().data = std::int64_t{path.vlan};
  }
  object.set("tags", Value{std::move(tags)});
  object.set("labels", Value{std::move(labels)});
}

Value remote_json(const Remote& remote) {
  Value object;
  object.set("state", name_of(remote.state));
  object.set("diag", static_cast<int>(remote.diag));
  object.set("tx_us", remote.desired_min_tx.count());
  object.set("rx_us", remote.discriminator == 0 ? 0 : remote.required_min_rx.count());
  object.set("echo_rx_us", remote.required_min_echo_rx.count());
  object.set("multiplier", remote.multiplier);
  object.set("demand", remote.demand);
  object.set("control_plane_independent", remote.control_plane_independent);
  return object;
}

Value history_json(const PacketHistory* history) {
  Value::List list;
  if (history == nullptr) return {list};
  for (const auto& [at, direction, packet] : history->read()) {
    Value& object = list.emplace_back();
    object.set("time_us", unix_time_us(at));
    object.set("direction", name_of(direction));
    object.set("state", name_of(packet.state));
    object.set("diag", static_cast<int>(packet.diag));
    object.set("flags", std::string{packet.poll ? "P" : ""} + (packet.final ? "F" : "") +
                            (packet.control_plane_independent ? "C" : "") + (packet.demand ? "D" : ""));
    object.set("tx_us", packet.desired_min_tx.count());
    object.set("rx_us", packet.required_min_rx.count());
    object.set("echo_rx_us", packet.required_min_echo_rx.count());
    object.set("multiplier", packet.multiplier);
  }
  return {std::move(list)};
}

Value down_json(const PastDown& down) {
  Value object;
  object.set("time_us", unix_time_us(down.record.at));
  object.set("diag", static_cast<int>(down.record.diag));
  object.set("administrative", down.record.administrative);
  object.set("silence_us", down.record.silence / 1us);
  object.set("worst_stall_us", down.record.worst_stall / 1us);
  object.set("grace_used_us", down.record.grace_used / 1us);
  object.set("queue_drops", down.queue_drops);
  object.set("blame", name_of(down.blame()));
  object.set("explanation", explain_down(down));
  return object;
}

}  // namespace

std::int64_t unix_time_us(Instant at) {
  return (std::chrono::system_clock::now().time_since_epoch() - (steady_clock::now() - at)) / 1us;
}

Value session_json(const SessionEntry& session, const Registry& registry) {
  const SessionRow& row = *session.row;
  const SessionStatus status = row.live.status();
  const Instant now = steady_clock::now();
  Value object = identity(row, registry);
  object.set("state", name_of(status.state));
  object.set("diag", static_cast<int>(status.diag));
  object.set("local_discr", row.discriminator);
  object.set("remote_discr", status.remote.discriminator);
  object.set("tx_interval_us", status.tx_interval.count());
  object.set("detect_time_us", status.detection_time / 1us);
  object.set("echo_interval_us", status.echo_interval.count());
  object.set("echo_detect_time_us", Duration{status.echo_interval} * row.settings.multiplier / 1us);
  object.set("longest_gap_us", row.live.received->longest_gap.get() / 1us);
  object.set("demand_active", status.demand_active);
  object.set("up_count", status.up_count);
  object.set("down_count", status.down_count);
  const Instant since =
      status.state == State::Up ? status.last_up : std::max(status.last_down.at, row.created);
  object.set("state_age_us", (now - since) / 1us);
  add_counters(row.live, object);
  object.set("auth", name_of(row.auth_type));
  object.set("worker", session.worker);
  Value::List owners;
  for (std::size_t kind = 0; kind < kOwnerNames.size(); ++kind) {
    if ((row.owners & bit_of(static_cast<OwnerKind>(kind))) != 0)
      owners.push_back({std::string{kOwnerNames[kind]}});
  }
  object.set("owners", Value{std::move(owners)});
  object.set("path", name_of(session.resolution.reach));
  std::string problem = explain_loss(session.downs, row.settings.multiplier, session.spell, now);
  if (problem.empty() || session.resolution.reach != Reach::Ready || status.state == State::AdminDown)
    problem = explain_not_up(session, status, registry.strangers_seen(), now);
  const Interval floor = registry.slowed_to(session);
  if (floor != 0us) problem += (problem.empty() ? "" : "; ") + explain_slowed(session, floor);
  object.set("slowed", floor != 0us);
  object.set("problem", problem);
  object.set("description", row.description());
  return object;
}

Value session_detail_json(const SessionEntry& session, const Registry& registry) {
  const SessionRow& row = *session.row;
  const SessionStatus status = row.live.status();
  Value object = session_json(session, registry);
  const MacAddress& mac = session.resolution.path.next_hop_mac;
  object.set("next_hop_mac", mac.empty() ? "" : to_string(mac));
  add_shims(session.resolution.path, object);
  object.set("source_port", row.source_port);
  object.set("polling", status.polling);
  object.set("last_drop", name_of(row.live.record->control_drops.last_reason.get()));
  Value settings;
  write_session_options(with_defaults(*session.options, row.type), Secrets::Omit, settings);
  object.set("settings", std::move(settings));
  object.set("remote", remote_json(status.remote));
  Value::List downs;
  for (const PastDown& down : session.downs) downs.push_back(down_json(down));
  object.set("downs", Value{std::move(downs)});
  object.set("history", history_json(row.live.history));
  return object;
}

Value change_json(const SessionEntry& session, const StateChange& change, const Registry& registry) {
  Value object = identity(*session.row, registry);
  object.set("state", name_of(change.state));
  object.set("diag", static_cast<int>(change.diag));
  object.set("previous", name_of(change.previous));
  object.set("failure", change.is_failure());
  object.set("time_us", unix_time_us(change.at));
  if (change.previous == State::Up) object.set("down", down_json(session.downs.back()));
  return object;
}

}  // namespace bfdx
