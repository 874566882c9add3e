#include "control/api/explain_strays.h"

#include <fmt/core.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

std::string link_in_words(std::string_view interface, std::uint16_t vlan) {
  return printable(interface) + (vlan == 0 ? ", untagged" : fmt::format(", VLAN {}", vlan));
}

/// For a stranger that has the peer's address.
std::string explain_misdirected(const SessionEntry& session, const Stranger& stranger) {
  const SessionRow& row = *session.row;
  const Path& path = session.resolution.path;
  const Envelope& envelope = stranger.last.envelope;
  if (envelope.destination_port != traits_of(row.type).udp_port) {
    if (row.type == SessionType::Multihop && envelope.destination_port == kSingleHopPort &&
        envelope.ttl < kMaxTtl)
      return "the peer sends multihop to UDP port 3784; set it to use 4784, as RFC 5883 says";
    if (traits_of(row.type).is_classic() &&
        traits_of(type_with(&TypeTraits::udp_port, envelope.destination_port)).is_classic())
      return explain_other_hop_count(row.type);
    return fmt::format(
        "the peer sends to UDP port {}, and this {} session uses {}; run the same type at both ends",
        envelope.destination_port, name_of(row.type), traits_of(row.type).udp_port);
  }
  if (stranger.vrf != row.vrf.text()) {
    return fmt::format(
        "the peer's packets arrive in VRF {}, on {}, and this session is in VRF {}; correct vrf, or the "
        "peer's route",
        printable(stranger.vrf), printable(stranger.interface), printable(row.vrf.text()));
  }
  if (!is_routed(row.type) && stranger.last.place.link != path.link() &&
      link_on(stranger.last.port, envelope.vlan) != path.link()) {
    return fmt::format(
        "the peer's packets arrive on {}, and this session is on {}; correct interface or vlan, or the "
        "cabling",
        link_in_words(stranger.interface, envelope.vlan), link_in_words(row.interface.text(), row.vlan));
  }
  if (envelope.destination != row.local) {
    return fmt::format(
        "the peer sends to {0}, and this session's local address is {1}; set local to {0}, or correct the "
        "peer",
        to_string(envelope.destination), to_string(row.local));
  }
  if (stranger.last.reason == DropReason::UnknownDiscriminator)
    return "the peer still uses the discriminator of an earlier session; it will start again when that times "
           "out";
  return {};
}

std::string explain_refusal(Refusal::Kind kind, std::uint16_t udp_port) {
  switch (kind) {
    case Refusal::Kind::NoListener:
      return fmt::format(
          "nothing received from the peer, which runs no BFD on UDP port {}: it answers with ICMP port "
          "unreachable; "
          "enable BFD there",
          udp_port);
    case Refusal::Kind::Filtered:
      return fmt::format(
          "nothing received from the peer, and ICMP says that a filter rejects our packets; allow UDP port "
          "{}",
          udp_port);
    case Refusal::Kind::NoRoute: break;
  }
  return "nothing received from the peer, and ICMP says that it is unreachable; check the routes on the way";
}

}  // namespace

std::string explain_other_hop_count(SessionType ours) {
  return ours == SessionType::Multihop ? "the peer runs single-hop BFD and this session is multihop; make "
                                         "the peer multihop, or remove multihop here"
                                       : "the peer runs multihop BFD and this session is single-hop; set "
                                         "multihop here, or make the peer single-hop";
}

std::string explain_strays(const SessionEntry& session, const Strangers& strangers, Instant now) {
  const SessionRow& row = *session.row;
  const bool has_peer = row.settings.partner == Partner::Peer;
  const std::uint16_t udp_port = traits_of(row.type).udp_port;
  if (const Stranger* stranger = strangers.latest_from(row.peer, now); stranger != nullptr && has_peer) {
    if (std::string sentence = explain_misdirected(session, *stranger); !sentence.empty()) return sentence;
  }
  if (const auto refusal = strangers.refusal_of(row.peer, row.source_port, now))
    return explain_refusal(*refusal, udp_port);

  const Stranger* other = strangers.latest_to(row.local, session.resolution.path.next_hop_mac, now);
  if (other == nullptr || !has_peer) return {};
  const Envelope& envelope = other->last.envelope;
  if (envelope.source == row.peer || envelope.destination_port != udp_port || envelope.vlan != row.vlan)
    return {};
  // Behind a gateway's MAC there may be many senders.
  return fmt::format(
      "{0} from {1}, and this session's peer is {2}; set peer to {1}, or correct its source address",
      is_routed(row.type) ? "packets come the peer's way" : "the peer sends", to_string(envelope.source),
      to_string(row.peer));
}

}  // namespace bfdx
