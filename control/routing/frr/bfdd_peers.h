#pragma once

#include "control/routing/consumer.h"
#include "control/routing/frr/bfdd_link.h"

namespace bfdx::bfdd {

/// The sessions that bfdd has asked for, and what it has been told of each.
class Peers {
 public:
  enum class FirstUp : std::uint8_t { NotYet, Withheld, Allowed };

  /// What bfdd's messages do not say. From FRR 10, those that it sends on connecting name no interface.
  struct Facts {
    InterfaceName vrf;
    std::string interface;
    bool key_chain = false;
    bool seamless = false;
    std::uint32_t reflector = 0;  ///< The discriminator that it asks for, if it is a plain S-BFD initiator.
  };
  enum class Search : std::uint8_t { Needed, Asking, Done };

  struct Peer {
    Add wanted;
    Link* link = nullptr;
    SessionIndex session = 0;  ///< Zero: refused, or waiting.
    State told = State::Down;
    FirstUp first_up = FirstUp::NotYet;
    Instant told_at{};
    Instant updated_at{};
    Instant added_at{};
    bool behind = false;          ///< A report met a congested link.
    std::optional<State> missed;  ///< How it left Up meanwhile.
    InterfaceName vrf;            ///< Empty until known.
    Search search = Search::Needed;
    bool refused = false;  ///< At least once.
    bool key_chain = false;
    bool seamless = false;
    std::uint32_t reflector = 0;
    OwnerSet clients = 0;             ///< Zero until known.
    bool may_have_interface = false;  ///< Though `wanted` has none.
  };

  Peers(const ConsumerContext& context, Journal& journal);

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

  /// From now on a new peer waits until `ask` has been answered with learn().
  void start_asking(std::function<void(Lid)> ask);
  void stop_asking();
  /// Nothing: bfdd has not said.
  void learn(Lid lid, const std::optional<Facts>& facts);
  /// `clients_of` takes a peer's address and VRF.
  void name_clients(const std::function<OwnerSet(const IpAddress&, std::string_view)>& clients_of);

  Counters counters(Lid lid) const;
  const std::unordered_map<Lid, Peer>& all() const { return peers_; }
  void describe(ConsumerStatus& status) const;

  static Owner owner_of(Lid lid) { return {OwnerKind::Bgp, lid}; }

 private:
  /// Throws InputError if it cannot be known.
  void find_vrf(Peer& peer) const;
  /// Throws InputError if it would run as something less than FRR asks for.
  void require_faithful(const Peer& peer) const;
  void update(Link& link, Add wanted);
  SessionRequest request_for(const Peer& peer) const;
  void claim(Peer& peer);
  void detach(Peer& peer, Duration linger);
  void report(Peer& peer);
  void tell(Peer& peer, State state, const Remote& remote, Instant now);

  ConsumerContext context_;
  Journal& journal_;
  FrrOptions options_;
  std::function<void(Lid)> ask_;
  Deadlines<Lid> provisional_;
  std::unordered_map<Lid, Peer> peers_;
  std::unordered_multimap<SessionIndex, Peer*> by_session_;
  struct {
    IpAddress peer;
    State state = State::Down;
    Instant at{};
  } last_report_;  ///< Put into words only on request.
};

}  // namespace bfdx::bfdd
