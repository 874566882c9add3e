#pragma once

#include "control/routing/consumer.h"
#include "control/routing/frr/ldp_discovery.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx {

/// BFD for FRR's ldpd, which has none: a session for each link adjacency, and a neighbour is cleared when
/// every adjacency to it has failed.
class LdpConsumer final : public Consumer {
 public:
  LdpConsumer(const ConsumerContext& context, const FrrOptions& options);

  /// For the same vty_dir.
  void configure(const FrrOptions& options);

  ConsumerStatus status() const override;
  void stop() override;
  bool stopped() const override { return true; }

  void changed(const SessionEntry& session, const VerdictChange& change) override;
  void removed(const SessionEntry& session) override;

 private:
  struct Adjacency : LdpAdjacency {
    SessionIndex session = 0;  ///< Zero: targeted or refused, so never known to have failed.
  };
  struct Neighbor {
    std::vector<Adjacency> adjacencies;
    bool cut = false;   ///< Every adjacency has failed.
    bool owed = false;  ///< A clear did not reach ldpd.
    Instant held_until{};
  };

  void poll();
  void polled(const VtyReply& reply);
  void adopt(const std::vector<LdpAdjacency>& adjacencies, Duration linger);
  SessionIndex protect(const LdpAdjacency& adjacency);
  bool is_cut(const Neighbor& neighbor) const;
  /// Returns whether it has just been cut, and so cleared.
  bool review(const IpAddress& lsr, Neighbor& neighbor);
  void clear(const IpAddress& lsr, Neighbor& neighbor, bool repeated);

  ConsumerContext context_;
  std::shared_ptr<const SessionOptions> profile_;
  bool profile_changed_ = false;
  Duration poll_interval_{};
  Duration hold_down_{};
  Journal journal_;
  std::map<IpAddress, Neighbor> neighbors_;  ///< By LSR id.
  std::multimap<SessionIndex, IpAddress> lsr_of_;
  /// Sessions from before a restart that have failed before ldpd's first answer.
  std::set<SessionIndex> failed_unseen_;
  bool adopted_ = false;
  Instant last_present_;
  bool interrupted_ = false;
  VtyClient polls_;
  VtyClient commands_;  ///< A clear does not wait behind a poll.
  std::unique_ptr<Timer> poll_timer_;
};

}  // namespace bfdx
