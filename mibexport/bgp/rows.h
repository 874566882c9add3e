#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/time.h"
#include "mibexport/table/inet.h"

/// What a BGP daemon shows. Nothing in an optional means that the daemon does not say.
namespace bfdx::mib {

using Octets = std::vector<std::uint8_t>;

/// Appends the low `size` bytes of `number`, in network order.
inline void append(Octets& octets, std::uint64_t number, unsigned size) {
  while (size-- > 0) octets.push_back(static_cast<std::uint8_t>(number >> (8 * size)));
}

enum class BgpState : std::uint8_t { Idle = 1, Connect, Active, OpenSent, OpenConfirm, Established };

/// AFI and SAFI (RFC 4760).
struct AddressFamily {
  std::uint16_t afi = 0;
  std::uint8_t safi = 0;
};

struct PrefixCounts {
  AddressFamily family;
  std::optional<std::uint32_t> received;  ///< These four only rise.
  std::optional<std::uint32_t> sent;
  std::optional<std::uint32_t> withdraws_received;
  std::optional<std::uint32_t> withdraws_sent;
  std::optional<std::uint32_t> held;
  std::optional<std::uint32_t> accepted;
  std::optional<std::uint32_t> rejected;
  std::optional<std::uint32_t> advertised;
};

struct Capability {
  std::uint8_t code = 0;
  std::optional<Octets> value;
};

enum class BgpDaemon : std::uint8_t { Frr, Bird };

/// A NOTIFICATION message.
struct BgpError {
  std::array<std::uint8_t, 2> code{};  ///< And subcode.
  Instant seen_at{};                   ///< The epoch: by the first poll.
};

struct BgpPeer {
  IpAddress address;
  IpAddress identifier;
  IpAddress local_address;
  BgpState state = BgpState::Idle;
  bool enabled = true;
  std::array<std::uint8_t, 2> last_error{};
  std::optional<std::uint32_t> local_as;
  std::optional<std::uint32_t> remote_as;
  std::optional<std::uint32_t> local_port;
  std::optional<std::uint32_t> remote_port;
  std::optional<bool> reflector_client;
  std::optional<bool> confederation_member;
  std::optional<std::uint32_t> updates_in;
  std::optional<std::uint32_t> updates_out;
  std::optional<std::uint32_t> messages_in;
  std::optional<std::uint32_t> messages_out;
  std::optional<std::uint32_t> times_established;
  std::optional<Instant> changed_at;  ///< When it entered or left Established.
  std::optional<Instant> updated_at;
  // In seconds.
  std::optional<std::uint32_t> connect_retry;
  std::optional<std::uint32_t> hold_time;
  std::optional<std::uint32_t> keepalive;
  std::optional<std::uint32_t> configured_hold_time;
  std::optional<std::uint32_t> configured_keepalive;
  std::optional<std::uint32_t> advertisement_interval;
  std::vector<PrefixCounts> prefixes;
  std::vector<Capability> announced;
  std::vector<Capability> received;
  BgpDaemon daemon = BgpDaemon::Frr;
  std::string name;  ///< What its daemon calls it.
  std::string vrf;   ///< Empty for the default one.
  std::string description;
  std::string interface;   ///< Of a link-local peer, whose address is :: until it is known.
  std::uint32_t zone = 0;  ///< That interface's index.
  IpAddress local_identifier;
  bool last_error_is_received = false;
  BgpError error_received;
  BgpError error_sent;

  Inet remote() const { return {address, zone}; }
};

/// What a SET asks of a peer. Times are in seconds.
struct PeerSettings {
  std::optional<bool> enabled;
  std::optional<std::uint32_t> connect_retry;
  std::optional<std::uint32_t> hold_time;
  std::optional<std::uint32_t> keepalive;
  std::optional<std::uint32_t> advertisement_interval;

  void apply_to(BgpPeer& peer) const {
    peer.enabled = enabled.value_or(peer.enabled);
    if (connect_retry) peer.connect_retry = connect_retry;
    if (hold_time) peer.configured_hold_time = hold_time;
    if (keepalive) peer.configured_keepalive = keepalive;
    if (advertisement_interval) peer.advertisement_interval = advertisement_interval;
  }
  static PeerSettings of(const BgpPeer& peer) {
    return {peer.enabled, peer.connect_retry, peer.configured_hold_time, peer.configured_keepalive,
            peer.advertisement_interval};
  }
  bool operator==(const PeerSettings&) const = default;
};

struct AsSegment {
  enum class Kind : std::uint8_t { Set = 1, Sequence, ConfedSequence, ConfedSet };

  Kind kind = Kind::Sequence;
  std::vector<std::uint32_t> members;
};

/// A unicast route learnt from a peer, after inbound policy.
struct BgpPath {
  enum class Origin : std::uint8_t { Igp = 1, Egp, Incomplete };

  IpAddress prefix;
  std::uint8_t length = 0;
  IpAddress peer;
  IpAddress next_hop;
  bool best = false;
  bool atomic_aggregate = false;
  std::optional<Origin> origin;
  std::optional<std::vector<AsSegment>> as_path;
  std::optional<std::uint32_t> preference;
  // Nothing in these, or zero, or no address: the route has no such attribute.
  std::optional<std::uint32_t> med;
  std::optional<std::uint32_t> local_pref;
  std::uint32_t aggregator_as = 0;
  IpAddress aggregator;
  IpAddress originator;
  Octets cluster_list;
  // As on the wire. Nothing: the daemon's text cannot be turned back into that.
  std::optional<Octets> communities = Octets{};
  std::optional<Octets> extended_communities = Octets{};
  std::optional<Octets> unknown_attributes;
  std::string vrf;         ///< Empty for the default one.
  std::string interface;   ///< Of a link-local peer.
  std::uint32_t zone = 0;  ///< That interface's index.

  Inet source() const { return {peer, zone}; }
};

struct BgpSpeaker {
  std::optional<std::uint32_t> as;
  IpAddress identifier;
  std::optional<IpAddress> cluster_id;         ///< No address: none is configured.
  std::optional<std::uint32_t> confederation;  ///< Zero: none is configured.
};

}  // namespace bfdx::mib
