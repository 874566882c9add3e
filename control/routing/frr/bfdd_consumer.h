#pragma once

#include <list>

#include "control/routing/frr/bfdd_audit.h"
#include "control/routing/frr/bfdd_clients.h"
#include "control/routing/frr/bfdd_lookup.h"
#include "control/routing/frr/bgpd_watch.h"

namespace bfdx {

/// The data plane of FRR's distributed BFD, and so the BFD of bgpd and of bfdd's other clients.
///
/// bfdd gives a connection only the sessions that fit its 8 KiB buffer, and keeps the rest for the next
/// connection. So after any burst bfdx opens another, and keeps it if it brings a session.
class BfddConsumer final : public Consumer, private bfdd::Link::Listener {
 public:
  BfddConsumer(const ConsumerContext& context, const FrrOptions& options,
               std::span<const SavedBfddLink> links = {});
  std::vector<SavedBfddLink> save();

  /// For the same bfd_socket.
  void configure(const FrrOptions& options);

  ConsumerStatus status() const override;
  void stop() override;
  bool stopped() const override;

  void changed(const SessionEntry& session, const VerdictChange& change) override;
  void peer_changed(const SessionEntry& session) override;
  void removed(const SessionEntry& session) override;
  void flush() override;

 private:
  void add(bfdd::Link& link, const bfdd::Add& peer) override;
  void remove(bfdd::Lid lid) override;
  bfdd::Counters counters(bfdd::Lid lid) override;
  void drained(bfdd::Link& link) override;
  void progressed(bfdd::Link& link) override;
  void lost(bfdd::Link& link, const std::string& cause) override;

  void leave_vty();
  void open_link();
  void close_link(const bfdd::Link& link);
  void retry_refused();

  ConsumerContext context_;
  SocketAddress address_;
  std::optional<std::string> vty_dir_;
  Journal journal_;
  std::list<bfdd::Link> links_;
  bfdd::Peers peers_;
  std::optional<bfdd::Audit> audit_;
  std::optional<bfdd::Lookup> lookup_;
  std::optional<bfdd::ClientCensus> census_;
  std::optional<bfdd::BgpdWatch> bgpd_;
  std::size_t messages_since_opening_ = 0;
  bool stopping_ = false;
  std::unique_ptr<Timer> reconnect_timer_;
  std::unique_ptr<Timer> retry_timer_;
};

}  // namespace bfdx
