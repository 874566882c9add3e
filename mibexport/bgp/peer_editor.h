#pragma once

#include <functional>
#include <stdexcept>

#include "mibexport/bgp/rows.h"

namespace bfdx::mib {

/// How SETs reach a routing daemon. The agent calls it on its own thread, and waits for the daemon.
class PeerEditor {
 public:
  /// The peer can never take these settings.
  struct Unsupported : std::runtime_error {
    using runtime_error::runtime_error;
  };
  /// It cannot take these values.
  struct Inconsistent : std::runtime_error {
    using runtime_error::runtime_error;
  };
  /// Throws std::runtime_error.
  using Undo = std::function<void()>;

  virtual ~PeerEditor() = default;

  /// Changes nothing. Throws one of the above, or std::runtime_error if the daemon does not answer.
  virtual void check(const BgpPeer& peer, const PeerSettings& settings) const = 0;
  /// Adds to `undo` before each step. Throws std::runtime_error.
  virtual void apply(const BgpPeer& peer, const PeerSettings& settings, std::vector<Undo>& undo) const = 0;
};

}  // namespace bfdx::mib
