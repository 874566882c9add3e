#include "dataplane/engine/wiretap.h"

#include "dataplane/protocol/glance.h"

namespace bfdx {
namespace {

/// A frame costs about 100 ns, so a capture takes a twentieth of the worker at most.
constexpr Duration kTimePerFrame = 2us;

}  // namespace

bool Wiretap::may_match(Bytes frame) const {
  const Glance glance = glance_at(frame);
  if (filter_.peer.empty() || glance.payload.empty()) return true;
  const Bytes peer = filter_.peer.bytes();
  return glance.destination_port == kEchoPort || std::ranges::equal(glance.source, peer) ||
         std::ranges::equal(glance.destination, peer);
}

bool Wiretap::wants(Bytes frame, Instant now) {
  if (frame.size() < kEthernetSize + kIpv4Size || !may_match(frame)) return false;
  Datagram datagram;
  const Envelope& envelope = datagram.envelope;
  if (turns_.next_turn() <= now) {
    turns_.take_turn(now, kTimePerFrame);
    const FrameFilter any{MacAddress::from(frame), true, {}, {true, true, true}};
    if (parse_frame(frame, any, datagram) == DropReason::NotBfd) return false;
    const bool its_echo = envelope.destination_port == kEchoPort &&
                          (envelope.source_mac == filter_.mac || envelope.destination_mac == filter_.mac);
    if (!filter_.peer.empty() && envelope.source != filter_.peer && envelope.destination != filter_.peer &&
        !its_echo)
      return false;
    if (frames.has_room()) return true;
  }
  skipped.add(1);
  return false;
}

void Wiretap::add(Bytes frame, PortId port, Direction direction, DropReason reason, Instant now) {
  CapturedFrame captured{now, static_cast<std::uint16_t>(frame.size()), port, direction, reason};
  std::ranges::copy(frame.first(captured.bytes().size()), captured.start.begin());
  frames.push(captured);
}

}  // namespace bfdx
