#pragma once

#include "control/registry/session_table.h"

namespace bfdx {

/// Makes a passive session for each welcome peer that starts one, and ends it when the peer has gone (RFC
/// 9468).
class UnsolicitedKeeper {
 public:
  UnsolicitedKeeper(asio::io_context& io, SessionTable& table);

  void configure(std::vector<UnsolicitedOptions> rules);
  void answer(const Caller& caller);

 private:
  /// The position of the rule that lets the session be.
  std::optional<std::size_t> rule_for(const SessionKey& key) const;
  bool is_on(const Link& link, LinkId id) const;
  void sweep();

  SessionTable& table_;
  std::vector<UnsolicitedOptions> rules_;
  std::map<SessionIndex, std::size_t> rule_of_;
  std::vector<std::size_t> counts_;
  SessionIndex next_to_sweep_ = 0;
  Instant next_warning_{};
  bool configured_ = false;
  Alarm sweeping_;
};

}  // namespace bfdx
