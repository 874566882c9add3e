#pragma once

#include "control/registry/member_gate.h"
#include "control/registry/session_table.h"

namespace bfdx {

/// Runs a micro-BFD session on each member of the config's bonds, and keeps a bond's traffic off a member
/// whose session has failed (RFC 7130).
class LagKeeper final : SessionObserver {
 public:
  LagKeeper(asio::io_context& io, SessionTable& table, const std::string& state_dir);

  void configure(std::vector<LagOptions> lags);
  /// The host's devices, or the ports, have changed.
  void follow_soon();
  /// Gives the bonds all their members back, for good.
  void stop();

 private:
  struct Member {
    IfIndex index = 0;
    InterfaceName bond;
    bool failed = false;
  };

  void state_changed(const SessionEntry& session, const StateChange& change) override;
  void peer_changed(const SessionEntry& session) override { judge(session, false); }
  void judge(const SessionEntry& session, bool failure);

  void follow();
  void claim_members(const LagOptions& lag, std::map<SessionIndex, Member>& found);
  /// RFC 7130 3: one that joins a bond which runs BFD must first be Up.
  bool starts_out(const Link& member, const LagOptions& lag) const;
  void steer();

  SessionTable& table_;
  MemberGate gate_;
  std::set<IfIndex> inherited_;
  std::vector<LagOptions> lags_;
  std::map<SessionIndex, Member> members_;
  std::map<IfIndex, FileDescriptor> groups_;  ///< Each keeps a NIC's filter open to the dedicated MAC.
  std::set<IfIndex> out_;
  std::set<std::string> warned_;
  bool configured_ = false;
  bool stopped_ = false;
  Alarm following_;
  Alarm steering_;
  Observation observation_;
};

}  // namespace bfdx
