#pragma once

#include "control/registry/session_entry.h"
#include "control/registry/session_image.h"

namespace bfdx {

/// A running session, for the daemon that takes over.
struct SavedSession {
  SessionIndex index = 0;
  Instant created{};
  WorkerId worker = 0;
  SessionKey key;
  std::vector<Claim> claims;
  Resolution resolution;  ///< The kernel may have forgotten the neighbour by then.
  std::vector<PastDown> downs;
  SessionImage image;
};

struct SavedSessions {
  // With these two, each discriminator names the same slot and source port as before.
  std::uint64_t secret = 0;
  std::uint32_t capacity = 0;
  std::vector<std::uint32_t> slot_uses;
  Duration window{};  ///< What the timers were stretched to cover.
  bool all_shut = false;
  std::vector<InterfaceName> ports;  ///< By the numbers that the sessions' paths have.
  std::vector<SavedSession> sessions;
};

}  // namespace bfdx
