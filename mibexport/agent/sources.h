#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "dataplane/status/directory.h"
#include "mibexport/interfaces/rows.h"

namespace bfdx::mib {

class BgpTables;
class Editor;
class LdpTables;
class PeerEditor;
struct EngineRows;

/// The latest of a series of values that never change. The lock covers only the copy of a pointer.
template <typename T>
class Latest {
 public:
  void set(std::shared_ptr<const T> value) {
    const std::lock_guard lock{mutex_};
    value_.swap(value);
  }
  std::shared_ptr<const T> get() const {
    const std::lock_guard lock{mutex_};
    return value_;
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
};

/// By the name of the SNMP context that serves them, which is that of their VRF. The default one's is empty.
using BgpContexts = std::map<std::string, std::shared_ptr<const BgpTables>, std::less<>>;

/// What is polled. Null: there are no such rows.
struct Caches {
  Latest<EngineRows> engine;
  Latest<BgpContexts> bgp;
  Latest<PeerEditor> peer_editor;
  Latest<LdpTables> ldp;
};

/// What SNMPv3 knows an agent by (RFC 3414 2.2).
struct EngineIdentity {
  std::string id;           ///< In hex. Empty: a random one.
  std::uint32_t boots = 1;  ///< This start included.
};

/// What the agent reads. It must all outlive the agent.
struct Sources {
  const Directory* sessions = nullptr;
  std::string state_dir;
  const Caches* caches = nullptr;
  Editor* editor = nullptr;  ///< Null: sessions cannot be changed.
  EngineIdentity identity;
  bool all_shut = false;                               ///< bfdAdminStatus was not enabled before a restart.
  Instant started = std::chrono::steady_clock::now();  ///< Where the sysUpTime of our own agent starts.
  // Called on the agent's thread.
  std::function<std::vector<InterfaceRow>()> interfaces;  ///< In order of index. It may throw.
  std::function<void(bool warning, std::string_view line)> log = [](bool, std::string_view) {};
};

}  // namespace bfdx::mib
