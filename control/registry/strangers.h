#pragma once

#include <map>

#include "control/host/icmp_errors.h"
#include "dataplane/engine/messages.h"

namespace bfdx {

/// A sender whose packets have found no session.
struct Stranger {
  StrayPacket last;
  std::uint64_t packets = 0;
  // By name, as they were then.
  std::string interface;
  std::string vrf;
};

/// What has come in that no session took, in bounded memory.
class Strangers {
 public:
  static constexpr std::size_t kMost = 1024;
  /// A peer that is not Up sends about once a second.
  static constexpr Duration kFresh = 5s;
  static constexpr Duration kKept = 10min;

  struct Key {
    IpAddress source;
    IpAddress destination;
    LinkId link{};
    std::uint16_t udp_port = 0;

    auto operator<=>(const Key&) const = default;
  };

  /// Null if the list is full of senders that are still sending.
  Stranger* add(const StrayPacket& packet);
  void add(const Refusal& refusal, Instant now);
  /// Forgets the old, and makes room.
  void tidy(Instant now);

  const std::map<Key, Stranger>& all() const { return by_source_; }
  /// These three give only what is fresh.
  const Stranger* latest_from(const IpAddress& source, Instant now) const;
  const Stranger* latest_to(const IpAddress& destination, const MacAddress& by_way_of, Instant now) const;
  std::optional<Refusal::Kind> refusal_of(const IpAddress& peer, std::uint16_t source_port,
                                          Instant now) const;

 private:
  std::map<Key, Stranger> by_source_;
  std::map<std::pair<IpAddress, std::array<std::uint8_t, 6>>, Key> by_destination_;
  std::map<std::pair<IpAddress, std::uint16_t>, std::pair<Refusal::Kind, Instant>> refusals_;
};

}  // namespace bfdx
