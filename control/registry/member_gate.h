#pragma once

#include <condition_variable>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "dataplane/status/interface_name.h"

namespace bfdx {

/// Keeps a bond's traffic off some of its members, which go on running BFD and LACP.
///
/// The kernel closes a device as it leaves or joins a bond, and that would end the member's session. So the
/// member stays, and an nftables rule hands its frames to the others. The rules outlast a crash.
class MemberGate {
 public:
  struct Detour {
    InterfaceName member;
    std::vector<InterfaceName> others;  ///< Empty: its frames are dropped.
    InterfaceName fails_over;           ///< The bond, if that must make one of the others its active member.

    bool operator==(const Detour&) const = default;
  };
  using Detours = std::map<IfIndex, Detour>;

  /// `owner` tells this daemon's rules from another's.
  explicit MemberGate(const std::string& owner);
  /// Waits for the last order.
  ~MemberGate();
  MemberGate(const MemberGate&) = delete;
  MemberGate& operator=(const MemberGate&) = delete;

  /// The members that an earlier daemon had left out.
  const std::set<IfIndex>& inherited() const { return inherited_; }
  /// Tries the rules out, so that the kernel loads their modules before a member fails.
  void prepare();
  /// Returns at once: nftables takes tens of milliseconds.
  void order(Detours detours);

 private:
  void run();
  void apply(const Detours& wanted);

  std::string prefix_;
  std::set<IfIndex> inherited_;
  Detours applied_;  ///< The thread's.
  std::mutex mutex_;
  std::condition_variable ordered_;
  std::optional<Detours> order_;
  bool ending_ = false;
  std::jthread thread_;
};

}  // namespace bfdx
