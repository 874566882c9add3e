#include "control/registry/strangers.h"

namespace bfdx {

Stranger* Strangers::add(const StrayPacket& packet) {
  const Envelope& envelope = packet.envelope;
  const Key key{envelope.source, envelope.destination, packet.place.link, envelope.destination_port};
  if (by_source_.size() >= kMost && !by_source_.contains(key)) return nullptr;
  Stranger& stranger = by_source_[key];
  by_destination_.erase({stranger.last.envelope.destination, stranger.last.envelope.source_mac.bytes});
  by_destination_[{envelope.destination, envelope.source_mac.bytes}] = key;
  stranger.last = packet;
  ++stranger.packets;
  return &stranger;
}

void Strangers::add(const Refusal& refusal, Instant now) {
  const std::pair key{refusal.peer, refusal.source_port};
  if (refusals_.size() < kMost || refusals_.contains(key)) refusals_[key] = {refusal.kind, now};
}

void Strangers::tidy(Instant now) {
  const Duration longest = by_source_.size() >= kMost ? kFresh : kKept;
  std::erase_if(by_source_, [&](const auto& each) { return now - each.second.last.at > longest; });
  std::erase_if(by_destination_, [&](const auto& each) { return !by_source_.contains(each.second); });
  std::erase_if(refusals_, [&](const auto& each) { return now - each.second.second > kFresh; });
}

const Stranger* Strangers::latest_from(const IpAddress& source, Instant now) const {
  const Stranger* latest = nullptr;
  for (auto each = by_source_.lower_bound({source}); each != by_source_.end() && each->first.source == source;
       ++each) {
    if (latest == nullptr || each->second.last.at > latest->last.at) latest = &each->second;
  }
  return latest != nullptr && now - latest->last.at <= kFresh ? latest : nullptr;
}

const Stranger* Strangers::latest_to(const IpAddress& destination, const MacAddress& by_way_of,
                                     Instant now) const {
  const auto found = by_destination_.find({destination, by_way_of.bytes});
  const Stranger* stranger = found == by_destination_.end() ? nullptr : &by_source_.at(found->second);
  return stranger != nullptr && now - stranger->last.at <= kFresh ? stranger : nullptr;
}

std::optional<Refusal::Kind> Strangers::refusal_of(const IpAddress& peer, std::uint16_t source_port,
                                                   Instant now) const {
  const auto found = refusals_.find({peer, source_port});
  if (found == refusals_.end() || now - found->second.second > kFresh) return {};
  return found->second.first;
}

}  // namespace bfdx
