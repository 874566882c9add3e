#include "control/snmp/routing_pollers.h"

#include "control/routing/frr/frr_version.h"
#include "control/routing/frr/ldp_history.h"
#include "control/routing/frr/vty_client.h"
#include "control/snmp/ldp_details.h"
#include "control/snmp/routing_editor.h"

namespace bfdx {
namespace {

class LdpPoller final : public PollThread::Subject {
 public:
  LdpPoller(const mib::AgentOptions& options, PollThread& thread, const std::string& path,
            mib::Latest<mib::LdpTables>& cache, mib::Agent& agent, Readings& readings)
      : options_{options},
        thread_{thread},
        cache_{cache},
        agent_{agent},
        readings_{readings},
        status_{"frr-ldpd", path, Contact::Connected},
        client_{thread.loop(), path},
        control_socket_{path.substr(0, path.rfind('.')) + ".sock"} {}
  ~LdpPoller() override { readings_.set({status_.name}); }
  LdpPoller(const LdpPoller&) = delete;
  LdpPoller& operator=(const LdpPoller&) = delete;

  void poll() override {
    status_.unreadable.clear();
    last_.discovery = parse_ldp_hellos(ask("show mpls ldp discovery detail json"), status_.unreadable);
    const std::string sessions = ask("show mpls ldp neighbor detail json");
    last_.sessions = parse_ldp_sessions(sessions, now(), status_.unreadable);
    if (!last_.sessions.empty())
      add_ldp_session_details(ask_ldpd_for_neighbours(control_socket_), last_.sessions, status_.unreadable);
    if (const Instant started = now();
        connection_ != client_.connections() || config_pace_.is_due(started, options_.path_interval)) {
      status_.version = frr_version(ask("show version"));
      last_.timers = parse_ldp_timers(ask("show running-config"));
      connection_ = client_.connections();
      config_pace_.done(started, now());
      last_.transport_kind.reset();
    }
    if (!last_.transport_kind) last_.transport_kind = transport_kind_of(last_.discovery);
    if (const Instant started = now(); binding_pace_.is_due(started, 0s)) {
      unreadable_in_bindings_.clear();
      last_.bindings = fetch_bindings();
      binding_pace_.done(started, now());
    }
    status_.unreadable.insert(unreadable_in_bindings_.begin(), unreadable_in_bindings_.end());
    readings_.set(status_);
    publish();
  }

  void lost(bool dead) override {
    cache_.set(nullptr);
    readings_.set({status_.name});
    if (!dead) return;
    last_ = {};
    publish();
  }

 private:
  Instant now() const { return thread_.loop().now(); }
  std::string ask(std::string_view command) { return thread_.ask<VtyReply>(client_, command).text; }

  /// Too many bindings for one reply do not hide the sessions.
  std::vector<LdpBinding> fetch_bindings() try {
    return parse_ldp_bindings(ask("show mpls ldp binding detail json"), unreadable_in_bindings_);
  } catch (const CommandFailure& failure) {
    if (failure.fault != Fault::Nonsense) throw;
    return {};
  }

  void publish() {
    std::vector<mib::Notification> news = history_.advance(last_, now());
    cache_.set(history_.tables());
    agent_.report(std::move(news));
  }

  const mib::AgentOptions& options_;
  PollThread& thread_;
  mib::Latest<mib::LdpTables>& cache_;
  mib::Agent& agent_;
  Readings& readings_;
  ConsumerStatus status_;
  reply::Unreadable unreadable_in_bindings_;
  VtyClient client_;
  std::string control_socket_;
  LdpPoll last_;
  LdpHistory history_;
  std::uint64_t connection_ = 0;
  PollPace config_pace_;
  PollPace binding_pace_;
};

}  // namespace

RoutingPollers::RoutingPollers(const mib::AgentOptions& options, const ConsumerOptions& daemons,
                               mib::Caches& caches, mib::Agent& agent, Readings& readings)
    : merger_{std::make_shared<BgpMerger>(options.max_paths, caches.bgp)} {
  caches.peer_editor.set(std::make_shared<RoutingEditor>(daemons, merger_));
  caches.bgp.set(nullptr);
  caches.ldp.set(nullptr);
  const bool bgp = options.serves(mib::Subject::Bgp);
  const bool frr = daemons.frr && !daemons.frr->vty_dir.empty();
  if (bgp && frr) {
    PollThread& thread = threads_.emplace_back("bgpd", options.poll_interval);
    thread.start(frr_bgp_poller({options, thread, *merger_, agent, readings}, daemons.frr->vty_path("bgpd")));
  }
  if (bgp && daemons.bird) {
    PollThread& thread = threads_.emplace_back("bird", options.poll_interval);
    thread.start(bird_bgp_poller({options, thread, *merger_, agent, readings}, daemons.bird->socket));
  }
  if (options.serves(mib::ModuleId::Ldp) && frr) {
    PollThread& thread = threads_.emplace_back("ldpd", options.poll_interval);
    thread.start(std::make_unique<LdpPoller>(options, thread, daemons.frr->vty_path("ldpd"), caches.ldp,
                                             agent, readings));
  }
}

void RoutingPollers::hasten() {
  for (PollThread& thread : threads_) thread.hasten();
}

}  // namespace bfdx
