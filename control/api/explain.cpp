#include "control/api/explain.h"

#include <fmt/core.h>

#include "control/api/explain_strays.h"
#include "control/base/text.h"
#include "control/base/units.h"
#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

/// A peer that is not Up sends about once a second.
constexpr Duration kRecent = 5s;

std::string cause_of(const DownRecord& down) {
  switch (down.diag) {
    case Diag::DetectionExpired: return "the peer was silent for " + format_roughly(down.silence);
    case Diag::EchoFailed: return "none of our echoes came back for " + format_roughly(down.silence);
    case Diag::PathDown: return "the port lost its carrier";
    case Diag::AdminDown: return "it was shut down here";
    default: break;
  }
  if (down.administrative) return "the peer said AdminDown";
  switch (down.remote_diag) {
    case Diag::None: return "the peer said Down and gave no reason, as after a restart";
    case Diag::DetectionExpired: return "the peer said Down, because our packets stopped reaching it";
    case Diag::EchoFailed: return "the peer said Down, because its echoes stopped coming back";
    default: return fmt::format("the peer said Down ({})", name_of(down.remote_diag));
  }
}

std::string explain_path(const SessionEntry& session) {
  const Resolution& resolution = session.resolution;
  const std::string interface = printable(session.row->interface.text());
  const std::string vrf = printable(session.row->vrf.text());
  const bool on_port = resolution.path.device == 0 && resolution.path.port != kNoPort;
  switch (resolution.reach) {
    case Reach::NoInterface:
      if (interface.empty())
        return "the peer is not on the subnet of any port; add an address, or name its interface";
      if (on_port) return "the port's interface is missing, or has yet to be set up";
      return session.key.vlan == 0
                 ? fmt::format("there is no interface {}", interface)
                 : fmt::format("there is no interface for VLAN {} on {}", session.key.vlan, interface);
    case Reach::NoCarrier:
      return on_port && resolution.path.vlan == 0 ? "the port has no carrier"
                                                  : fmt::format("{} is down, or has no carrier", interface);
    case Reach::NoRoute: return "there is no route to the peer through any of our ports";
    case Reach::NoPort:
      return fmt::format("{} stands on no port; make it, or what it stands on, a [[port]]", interface);
    case Reach::NoMember:
      return fmt::format("no member of {} that is a port is in use and known to lead to the peer", interface);
    case Reach::NoVrf:
      return interface.empty() ? fmt::format("there is no VRF {}", vrf)
                               : fmt::format("{} is not in VRF {}", interface, vrf);
    case Reach::Encapsulated:
      return fmt::format("the route to the peer uses {}, which bfdx cannot reproduce, so nothing is sent",
                         resolution.wrapping == Wrapping::Srv6 ? "SRv6" : "an encapsulation other than MPLS");
    case Reach::Ipsec:
      return "an IPsec policy covers these packets, and bfdx cannot apply it, so nothing is sent; exempt BFD "
             "from it";
    case Reach::Duplicate: return "another session has the same peer and interface; remove one of the two";
    case Reach::TooLarge:
      return fmt::format(
          "pdu_size is {}, and {} has room for {}{}", session.row->settings.pdu_size,
          resolution.limited_by_port ? "the port" : "the MTU of " + interface, resolution.largest_pdu,
          resolution.limited_by_port
              ? "; after raising its MTU run bfdxctl restart, and use af_packet in place of af_xdp"
              : "");
    case Reach::NoAddress:
      return session.key.local.empty()
                 ? "the interface has no address to send from; add one, or set local and peer_mac"
                 : fmt::format("this host does not have {}", to_string(session.key.local));
    case Reach::NoNeighbour:
      return resolution.interface == 0
                 ? "the kernel has no interface for this VLAN to find the neighbour on; add one, or set "
                   "peer_mac"
                 : fmt::format("no neighbour: {} does not answer ARP or ND", to_string(resolution.next_hop));
    case Reach::Ready: break;
  }
  return {};
}

std::string explain_drop(DropReason reason, const SessionRow& row) {
  const SessionSettings& settings = row.settings;
  switch (reason) {
    case DropReason::BadUdpChecksum:
      return "the peer sends IPv6 with a zero UDP checksum; set accept_zero_checksum, or have it compute one";
    case DropReason::WrongLink:
      return "the peer's packets come by another member or interface; check the cabling";
    case DropReason::BadTtl:
      if (settings.partner == Partner::Forwarder)
        return "our packets come back with a TTL other than 254, so the peer is not one hop away";
      return fmt::format(
          "the peer's packets have a wrong TTL, below {}; {}", settings.min_ttl,
          is_routed(row.type)
              ? "lower min_ttl, or have it send 255"
              : "if it is more than one hop away, both ends must run multihop, on UDP port 4784");
    case DropReason::AuthUnexpected: return "the peer authenticates, and this session has no auth";
    case DropReason::AuthMissing: return "this session has auth, and the peer does not authenticate";
    case DropReason::AuthType: return "the peer uses another authentication type";
    case DropReason::AuthKeyId: return "the peer uses a wrong key: its key id is not among ours";
    case DropReason::AuthLength:
    case DropReason::AuthMismatch: return "the peer uses a wrong key";
    case DropReason::AuthHmac:
      return "the peer has the right key, but signs with HMAC-SHA1, as FRR does, and not as RFC 5880 says; "
             "use "
             "simple authentication with it";
    case DropReason::WrongUdpPort: return explain_other_hop_count(row.type);
    default: return fmt::format("the peer's packets are dropped as {}", name_of(reason));
  }
}

}  // namespace

std::string explain_down(const PastDown& down) {
  std::string sentence = cause_of(down.record);
  if (down.record.administrative) return sentence;
  if (down.record.worst_stall != 0s) {
    sentence +=
        fmt::format("; our core stalled for up to {} meanwhile", format_roughly(down.record.worst_stall));
  }
  if (down.record.grace_used != 0s) {
    sentence += fmt::format(", and {} was not held against the peer", format_roughly(down.record.grace_used));
  }
  if (down.queue_drops != 0)
    sentence += fmt::format("; the port's queues dropped {} frames", down.queue_drops);
  if (down.blame() == Blame::Local) sentence += "; so this host is to blame, and not the path";
  return sentence;
}

std::string explain_slowed(const SessionEntry& session, Interval floor) {
  return fmt::format(
      "its timers do not fit within max_load on worker {}, so it runs at {} until there is room",
      session.worker, format_duration(floor));
}

namespace {

std::string explain_silence(const SessionRow& row) {
  if (row.settings.partner == Partner::Forwarder)
    return "our packets do not come back; the peer must forward IP, with no strict reverse-path filter";
  return fmt::format("the reflector does not answer; it must have discriminator {}, and allow {}",
                     row.settings.remote_discr, to_string(row.local));
}

std::string explain_state(const SessionEntry& session, const SessionStatus& status,
                          const Strangers* strangers, Instant now) {
  if (session.resolution.withdrawn) return "it is shut down because its port has left the config";
  if (status.state == State::AdminDown) return "it is shut down here";
  if (session.resolution.reach != Reach::Ready) return explain_path(session);

  const SessionRow& row = *session.row;
  const Instant heard_at = row.live.received->last_at.get();
  if (status.remote.discriminator != 0) {
    if (status.remote.state == State::AdminDown) return "the peer has shut it down";
    if (status.diag == Diag::EchoFailed)
      return "our echoes do not come back; the peer must forward or loop them";
    return "the peer is heard, but does not hear us";
  }
  const DropRecord& drops = row.live.record->control_drops;
  if (drops.count.get() != 0 && drops.last_at.get() > std::max(heard_at, now - kRecent)) {
    return explain_drop(drops.last_reason.get(), row);
  }
  if (strangers != nullptr) {
    if (std::string sentence = explain_strays(session, *strangers, now); !sentence.empty()) return sentence;
  }
  if (row.settings.partner != Partner::Peer) return explain_silence(row);
  if (session.resolution.half_deaf) {
    return fmt::format("nothing received from the peer, which may be using a member of {} that is no port",
                       printable(row.interface.text()));
  }
  if (heard_at != Instant{}) return "nothing received from the peer for " + format_roughly(now - heard_at);
  return row.settings.passive ? "nothing received from the peer, and a passive session does not speak first"
                              : "nothing received from the peer";
}

}  // namespace

std::string explain_not_up(const SessionEntry& session, const SessionStatus& status,
                           const Strangers* strangers, Instant now) {
  if (status.state == State::Up) return {};
  std::string sentence = explain_state(session, status, strangers, now);
  const SessionRow& row = *session.row;
  const bool shut = status.state == State::AdminDown || status.remote.state == State::AdminDown;
  if (row.settings.pdu_size > kControlSize && session.resolution.reach == Reach::Ready && !shut) {
    const std::size_t headers = (row.peer.family() == Family::V6 ? kIpv6Size : kIpv4Size) + kUdpSize;
    sentence += fmt::format("; the path's MTU may be below the {} bytes of our padded packets",
                            headers + row.settings.pdu_size);
  }
  return sentence;
}

}  // namespace bfdx
