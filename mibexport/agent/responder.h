#pragma once

#include <set>

#include "mibexport/agent/memory.h"
#include "mibexport/agent/net_snmp.h"
#include "mibexport/agent/outbox.h"
#include "mibexport/agent/sink.h"
#include "mibexport/bgp/peer_transaction.h"
#include "mibexport/table/walker.h"

namespace bfdx::mib {

/// Registers the modules with net-snmp, answers its requests and composes notifications.
class Responder {
 public:
  Responder(const AgentOptions& options, const Sources& sources, Memory& memory, const Outbox& outbox);
  Responder(const Responder&) = delete;
  Responder& operator=(const Responder&) = delete;

  /// When the sysUpTime of the agent that answers was zero.
  void set_epoch(Instant epoch) { epoch_ = epoch; }
  /// Nothing if its module is not served.
  std::optional<Message> compose(const Notification& notification) const;
  Message cold_start() const;
  /// Removes stale inactive rows. Returns when to call again.
  Instant expire_rows(Instant now);
  /// Opens a context for each VRF that has come to have BGP, and returns their names.
  std::vector<std::string> open_contexts();

 private:
  struct Unregister {
    void operator()(netsnmp_handler_registration* registration) const {
      netsnmp_unregister_handler(registration);
    }
  };

  /// net-snmp runs one SET at a time, and takes each phase through every module before the next.
  struct PendingSet {
    long id = 0;
    Transaction transaction;
    PeerTransaction peers;
    std::vector<OidList> names;  ///< By position.
    int phase = MODE_SET_RESERVE1;
    std::optional<Transaction::Failure> failure;
  };

  static int handle(netsnmp_mib_handler* handler, netsnmp_handler_registration* registration,
                    netsnmp_agent_request_info* info, netsnmp_request_info* requests);
  Walker& serve(RootedModule rooted, Subject subject);
  void read_interfaces();
  Message start_message(OidView type) const;
  void enrol(Walker& walker, const std::string& context);
  const Caches& caches() const;
  std::shared_ptr<const BgpTables> bgp() const;
  Scene scene();

  void get(Walker& walker, netsnmp_request_info* requests);
  void get_next(Walker& walker, netsnmp_request_info* requests, bool bulk);
  void begin_set(Walker& walker, long id, netsnmp_request_info* requests);
  std::optional<SetError> add_to_set(Walker& walker, const netsnmp_variable_list& varbind);
  void continue_set(int phase, netsnmp_request_info* requests);
  std::optional<Transaction::Failure> run_set_phase(int phase);

  const AgentOptions& options_;
  const Sources& sources_;
  const Outbox& outbox_;
  Instant epoch_;
  Switches& switches_;
  SessionRows& sessions_;
  std::optional<PendingSet> set_;
  Instant next_expiry_{};
  std::deque<Walker> served_;
  PerModule<Walker*> walkers_{};
  std::vector<Walker*> in_every_context_;
  std::vector<Walker*> of_the_host_;
  std::vector<InterfaceRow> interfaces_;
  Instant interfaces_stale_at_{};
  std::vector<std::unique_ptr<netsnmp_handler_registration, Unregister>> registrations_;
  std::set<std::string, std::less<>> contexts_;
  std::weak_ptr<const BgpContexts> contexts_seen_;
  std::string_view context_;  ///< Of the request under way.
};

}  // namespace bfdx::mib
