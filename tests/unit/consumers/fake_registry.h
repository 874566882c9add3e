#pragma once

#include <algorithm>
#include <list>

#include "control/registry/registry.h"
#include "control/routing/io/loop.h"

namespace bfdx::testing {

inline IpAddress ip(std::string_view text) { return *IpAddress::parse(text); }

/// One session for each peer address, on ports eth0 and eth1. The test plays the worker.
class FakeRegistry final : public Registry {
 public:
  struct Records {
    SessionRecord session;
    ReceiveRecord received;
    Counter sent;
  };

  explicit FakeRegistry(const Loop& loop) : loop_{loop} {}

  using Registry::claim;
  using Registry::find;

  SessionIndex claim(Owner owner, const SessionRequest& request, SessionIndex /*wanted_index*/) override {
    if (find(request.key) == nullptr) {
      if (sessions_.size() >= capacity) throw InputError{"full"};
      Records& live = records[++last_index_];
      sessions_[last_index_] = {request.key, std::make_unique<SessionRow>(SessionRow{
                                                 .live = {&live.session, &live.received, &live.sent},
                                                 .index = last_index_,
                                                 .peer = request.key.peer,
                                             })};
      by_peer_[request.key.peer] = last_index_;
    }
    SessionEntry& session = sessions_.at(by_peer_.at(request.key.peer));
    std::erase_if(session.claims, [&](const Claim& each) { return each.owner == owner; });
    session.claims.push_back({.owner = owner, .options = request.options, .shown_as = request.shown_as});
    session.options = request.options;
    tell(&SessionObserver::session_configured, session);
    return session.index();
  }

  void release(Owner owner, SessionIndex index) override {
    if (find(index) == nullptr) return;
    SessionEntry& session = sessions_.at(index);
    std::erase_if(session.claims, [&](const Claim& each) { return each.owner == owner; });
    if (!session.claims.empty()) return;
    tell(&SessionObserver::session_removed, session);
    by_peer_.erase(session.key.peer);
    sessions_.erase(index);
  }

  const Sessions& sessions() const override { return sessions_; }
  const SessionEntry* find(const SessionKey& key) const override {
    const auto found = by_peer_.find(key.peer);
    return found == by_peer_.end() ? nullptr : find(found->second);
  }
  SessionKey placed(const SessionKey& key) const override {
    SessionKey on_port = key;
    if (key.interface.empty()) on_port.interface = InterfaceName{"eth0"};
    return on_port;
  }
  bool can_use(const InterfaceName& interface) const override {
    return interface.text() == "eth0" || interface.text() == "eth1";
  }
  const HostState& host() const override { return host_state; }
  std::string_view port_name(PortId /*port*/) const override { return {}; }
  Interval slowed_to(const SessionEntry& /*session*/) const override { return {}; }
  std::string load_advice() const override { return {}; }
  void add_observer(SessionObserver& observer) override { observer_ = &observer; }
  void remove_observer(SessionObserver& /*observer*/) override { observer_ = nullptr; }

  SessionIndex configure(std::string_view peer, const SessionOptions& options = {}) {
    return claim({}, {{.peer = ip(peer)}, std::make_shared<SessionOptions>(options)});
  }
  const SessionEntry* with_peer(std::string_view peer) const { return find(SessionKey{.peer = ip(peer)}); }

  void enter(SessionIndex index, State state, bool remote_admin_down = false) {
    SessionEntry& session = sessions_.at(index);
    const State previous = std::exchange(session.state, state);
    session.remote_admin_down = remote_admin_down;
    if (previous == state) return tell(&SessionObserver::peer_changed, session);
    tell(&SessionObserver::state_changed, session,
         StateChange{previous, state, Diag::None, remote_admin_down || state == State::AdminDown,
                     loop_.now()});
  }

  HostState host_state;
  std::size_t capacity = 100'000;
  std::map<SessionIndex, Records> records;

 private:
  void tell(auto call, const auto&... arguments) {
    if (observer_ == nullptr) return;
    (observer_->*call)(arguments...);
    observer_->batch_done();
  }

  const Loop& loop_;
  Sessions sessions_;
  std::map<IpAddress, SessionIndex> by_peer_;
  SessionIndex last_index_ = 0;
  SessionObserver* observer_ = nullptr;
};

}  // namespace bfdx::testing
