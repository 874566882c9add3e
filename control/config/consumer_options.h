#pragma once

#include "control/base/section.h"
#include "control/model/session_fields.h"

namespace bfdx {

/// Where a daemon listens: a Unix socket if `path` is set, otherwise TCP.
struct SocketAddress {
  std::string path;
  IpAddress host;
  std::uint16_t port = 0;

  bool operator==(const SocketAddress&) const = default;
};

/// As bfdd's --dplaneaddr spells it.
std::string to_string(const SocketAddress& address);

struct NamedProfile {
  std::string name;
  SessionOptions options;

  bool operator==(const NamedProfile&) const = default;
};

/// [[frr.override]]
struct PrefixProfile {
  IpAddress network;
  unsigned length = 0;
  NamedProfile profile;

  bool operator==(const PrefixProfile&) const = default;
};

struct FrrOptions {
  std::optional<SocketAddress> bfd_socket;
  std::string vty_dir;  ///< Empty: bfdx uses no vty socket.
  std::optional<NamedProfile> profile;
  std::vector<PrefixProfile> overrides;  ///< Longest prefix first.
  std::optional<NamedProfile> ldp_profile;
  Duration ldp_poll = 1s;
  Duration ldp_hold_down{};

  /// The socket of a daemon such as "bgpd".
  std::string vty_path(std::string_view daemon) const { return vty_dir + '/' + std::string{daemon} + ".vty"; }
  /// What replaces bfdd's settings for `peer`, or null.
  const SessionOptions* profile_for(const IpAddress& peer) const;
  bool operator==(const FrrOptions&) const = default;
};

struct BirdOptions {
  std::string socket = "/run/bird/bird.ctl";

  bool operator==(const BirdOptions&) const = default;
};

/// For the sessions that have `damping = true`.
struct DampingOptions {
  Duration hold = 2s;  ///< After the first failure. Each further one doubles it.
  Duration max_hold = 120s;
  Duration forget_after = 300s;  ///< Up for this long, a session starts afresh.

  bool operator==(const DampingOptions&) const = default;
};

/// How long a session outlives its consumer's interest, so that a restart flaps nothing.
struct Patience {
  Duration linger = 5s;         ///< After the consumer has withdrawn it.
  Duration restart_time = 60s;  ///< After the consumer itself has gone.

  bool operator==(const Patience&) const = default;
};

/// The sections that say who hears of state changes.
struct ConsumerOptions {
  std::optional<FrrOptions> frr;
  std::optional<BirdOptions> bird;
  DampingOptions damping;
  Patience patience;
  std::size_t subscriber_buffer = 8 << 20;  ///< Bytes.

  bool operator==(const ConsumerOptions&) const = default;
};

/// Takes its sections from the top level of the file.
ConsumerOptions read_consumer_options(Section& file, const Profiles& profiles);
/// Adds them, resolved and without secrets, to what `bfdxd --check` prints.
void describe_consumer_options(const ConsumerOptions& options, Value& file);

}  // namespace bfdx
