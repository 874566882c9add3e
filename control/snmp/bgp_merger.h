#pragma once

#include "mibexport/agent/sources.h"
#include "mibexport/bgp/tables.h"

namespace bfdx {

/// Joins what the BGP daemons show into one set of tables for each VRF. Where they overlap, FRR wins.
/// Any thread may call.
class BgpMerger {
 public:
  struct Paths {
    std::vector<mib::BgpPath> fetched;
    std::map<std::string, std::size_t> unseen;  ///< By VRF.
  };

  struct View {
    std::map<std::string, mib::BgpSpeaker> speakers;  ///< By VRF.
    std::vector<mib::BgpPeer> peers;
    std::shared_ptr<const Paths> paths;  ///< May be null. The same pointer means the same paths.
    Instant asked_at{};
  };

  BgpMerger(std::size_t max_paths, mib::Latest<mib::BgpContexts>& cache)
      : max_paths_{max_paths}, cache_{&cache} {}

  /// Nothing: the daemon's rows disappear. Returns whether a VRF is new.
  bool update(mib::BgpDaemon daemon, std::optional<View> view);
  /// A SET has changed the peer. Its row says so until a later poll.
  void amend(const mib::BgpPeer& peer, const mib::PeerSettings& settings);
  /// It leaves the cache alone from now on.
  void close();

 private:
  struct Amendment {
    mib::BgpDaemon daemon;
    std::string vrf;
    std::string name;
    mib::PeerSettings settings;
    Instant at;
  };

  void merge_paths();
  bool publish();

  std::size_t max_paths_;
  std::mutex mutex_;
  mib::Latest<mib::BgpContexts>* cache_;
  std::array<std::optional<View>, 2> views_;
  std::vector<Amendment> amendments_;
  std::map<std::string, std::shared_ptr<const mib::BgpPaths>> paths_;
};

}  // namespace bfdx
