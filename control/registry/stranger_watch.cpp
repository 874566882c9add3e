#include "control/registry/stranger_watch.h"

namespace bfdx {
namespace {

constexpr Duration kBetweenLooks = 250ms;

}  // namespace

StrangerWatch::StrangerWatch(asio::io_context& io, Fabric& fabric, SessionTable& table)
    : fabric_{fabric}, table_{table}, looking_{io, [this] { look(); }} {
  looking_.within(kBetweenLooks);
}

void StrangerWatch::look() {
  const Instant now = std::chrono::steady_clock::now();
  table_.strangers().tidy(now);
  for (const Refusal& refusal : icmp_.take()) table_.strangers().add(refusal, now);
  for (const auto& mailbox : fabric_.mailboxes) {
    auto& ring = mailbox->strangers;
    for (std::size_t i = 0; i < Strangers::kMost && ring.front() != nullptr; ++i, ring.pop())
      note(*ring.front());
  }
  looking_.within(kBetweenLooks);
}

void StrangerWatch::note(const StrayPacket& packet) {
  const HostState& host = table_.stack().host();
  // What passes through is none of our business, unless it is for an address of ours in another VRF.
  if (packet.reason == DropReason::Transit &&
      host.addresses.interface_with(packet.envelope.destination, [](IfIndex) { return true; }) == 0)
    return;
  Stranger* stranger = table_.strangers().add(packet);
  if (stranger == nullptr) return;
  const Link* device = host.links.find(device_of(packet.place.link));
  stranger->interface = device != nullptr ? device->name.text() : table_.port_name(packet.port);
  const Link* vrf = host.links.find(packet.place.vrf);
  stranger->vrf = vrf != nullptr ? vrf->name.text() : "default";
}

}  // namespace bfdx
