#pragma once

#include "control/routing/consumer.h"
#include "control/routing/frr/bfdd_link.h"

namespace bfdx::bfdd {

/// The sessions that bfdd has asked for, and what it has been told of each.
class Peers {
 public:
  enum class FirstUp : std::uint8_t { NotYet, Withheld, Allowed };

  /// bfdd's messages name no VRF.
  enum class VrfSearch : std::uint8_t { Idle, Asking, Fruitless };

  struct Peer {
    Add wanted;
    Link* link = nullptr;
    SessionIndex session = 0;  ///< Zero: refused.
    State told = State::Down;
    FirstUp first_up = FirstUp::NotYet;
    Instant told_at{};
    Instant updated_at{};
    bool behind = false;          ///< A report met a congested link.
    std::optional<State> missed;  ///< How it left Up meanwhile.
    InterfaceName vrf;            ///< Empty until known.
    VrfSearch search = VrfSearch::Idle;
  };

  Peers(const ConsumerContext& context, Journal& journal) : context_{context}, journal_{journal} {}

  /// Applies the profiles to every session, in place.
  void configure(const FrrOptions& options);
  void add(Link& link, const Add& wanted);
  /// Its session lasts for `linger`. Returns that, or 0.
  SessionIndex remove(Lid lid, Duration linger);
  void remove_all_on(const Link& link, Duration linger);
  void retry_refused();
  std::vector<SavedBfddLink::Peer> save_all_on(const Link& link) const;
  void resume(Link& link, const SavedBfddLink::Peer& saved);

  void report(const SessionEntry& session, const Verdict& verdict);
  void session_removed(SessionIndex index);
  void catch_up(const Link& link);
  /// Reports AdminDown, after which bfdd's clients do not take losing bfdx for a failure.
  void disable_all_on(const Link& link);

  /// If set, a peer with no interface is not reported Up for the first time until allow_up().
  std::function<void(Lid)> on_first_up;
  void allow_up(Lid lid);
  void allow_every_up();

  /// If set, it is asked for the VRF of a peer that has no interface, and answers with found_vrf().
  std::function<void(Lid)> on_unknown_vrf;
  /// `vrf` is empty if bfdd has not said.
  void found_vrf(Lid lid, const InterfaceName& vrf);
  /// Those that are waiting count as refused, and are tried again.
  void stop_asking_for_vrfs();

  Counters counters(Lid lid) const;
  const std::unordered_map<Lid, Peer>& all() const { return peers_; }
  void describe(ConsumerStatus& status) const;

  static Owner owner_of(Lid lid) { return {OwnerKind::Bgp, lid}; }

 private:
  /// Returns false while bfdd is being asked. Throws InputError if it cannot be known.
  bool find_vrf(Peer& peer) const;
  SessionRequest request_for(const Peer& peer) const;
  void claim(Peer& peer);
  void detach(Peer& peer, Duration linger);
  void report(Peer& peer);
  void tell(Peer& peer, State state, const Remote& remote, Instant now);

  ConsumerContext context_;
  Journal& journal_;
  FrrOptions options_;
  std::unordered_map<Lid, Peer> peers_;
  std::unordered_multimap<SessionIndex, Peer*> by_session_;
  struct {
    IpAddress peer;
    State state = State::Down;
    Instant at{};
  } last_report_;  ///< Put into words only on request.
};

}  // namespace bfdx::bfdd
