#pragma once

#include "tests/sim/scripted_peer.h"

namespace bfdx::test {

/// Session n of one end is the peer of session n of the other.
class Pairs {
 public:
  struct Choices {
    unsigned sessions = 6;
    Duration shortest = 500us;
    int least_multiplier = 2;
    bool echo = true;
    bool demand = true;
    bool auth = true;
    std::size_t event_ring = 1024;
  };

  /// One world in three has eight workers at each end.
  Pairs(World& where, const Choices& choices) : world{where}, choices_{choices} {
    options_ = {.workers = world.chance(0.33) ? 8U : 1U,
                .capacity = std::bit_ceil(choices.sessions * 2),
                .event_ring = choices.event_ring,
                .poll = PollMode::Adaptive};
    for (unsigned number = 0; number < choices.sessions; ++number) {
      const Family family = world.chance(0.5) ? Family::V4 : Family::V6;
      const auto keys =
          keyring(static_cast<AuthType>(choices.auth && world.chance(0.5) ? world.between(1, 5) : 0));
      const auto vlan = static_cast<std::uint16_t>(world.chance(0.2) ? world.between(1, 4094) : 0);
      for (const int end : {0, 1}) {
        specs[end].push_back(
            {.settings = random_settings(), .keys = keys, .path = path_from(end, number, family)});
        specs[end].back().path.vlan = vlan;
      }
      specs[world.between(0, 1)].back().settings.passive = world.chance(0.2);
    }
    for (const int end : {0, 1}) restart(end);
  }

  SessionSettings random_settings() {
    const auto interval = [&] {
      return std::chrono::duration_cast<Interval>(world.between(choices_.shortest, 8 * choices_.shortest));
    };
    return {.tx = interval(),
            .rx = interval(),
            .echo_tx = choices_.echo && world.chance(0.3) ? interval() : Interval{},
            .echo_rx = choices_.echo && world.chance(0.7) ? interval() : Interval{},
            .demand_poll = 20ms,
            .multiplier = static_cast<std::uint8_t>(
                world.between(choices_.least_multiplier, choices_.least_multiplier + 3)),
            .demand = choices_.demand && world.chance(0.2)};
  }

  void restart(int end) {
    nodes[end] = &world.start(end, options_);
    for (const SessionSpec& spec : specs[end]) nodes[end]->open(spec, any_worker());
  }

  void retune(int end, Slot slot) {
    SessionSettings& settings = specs[end][slot].settings;
    const bool passive = settings.passive;
    settings = random_settings();
    settings.passive = passive;
    nodes[end]->dispatcher.update(slot, specs[end][slot]);
  }

  int any_end() { return static_cast<int>(world.between(0, 1)); }
  Slot any_slot() { return static_cast<Slot>(world.between(0, choices_.sessions - 1)); }
  WorkerId any_worker() {
    return static_cast<WorkerId>(world.between(0, static_cast<int>(options_.workers) - 1));
  }

  template <typename Test>
  bool all(Test test) const {
    for (const int end : {0, 1}) {
      for (Slot slot = 0; slot < choices_.sessions; ++slot) {
        if (!test(end, slot, nodes[end]->status(slot))) return false;
      }
    }
    return true;
  }

  /// Up, and on the timers that the two ends' settings add up to.
  bool settled() const {
    return all([&](int end, Slot slot, const SessionStatus& status) {
      const SessionSettings& ours = specs[end][slot].settings;
      const SessionSettings& theirs = specs[1 - end][slot].settings;
      const bool they_echo = theirs.echo_tx != 0us && ours.echo_rx != 0us;
      const bool we_echo = ours.echo_tx != 0us && theirs.echo_rx != 0us;
      return status.state == State::Up && status.demand_active == ours.demand &&
             (ours.demand || !status.polling) &&
             status.tx_interval == std::max<Interval>(ours.tx, they_echo ? Interval{1s} : theirs.rx) &&
             status.echo_interval == (we_echo ? std::max(ours.echo_tx, theirs.echo_rx) : Interval{});
    });
  }

  void settle(Duration limit = 20s) {
    for (const Instant end = world.now() + limit; !settled() && world.now() < end;) world.run_for(2ms);
    ASSERT_TRUE(settled());
  }

  void expect_no_down() const {
    all([&](int end, Slot slot, const SessionStatus& status) {
      EXPECT_EQ(status.down_count, 0) << "end " << end << ", " << name_of(status.last_down.diag) << " after\n"
                                      << history(slot, status.last_down);
      return true;
    });
  }

  /// A session's control packets in the time before a Down.
  std::string history(Slot slot, const DownRecord& down) const {
    std::ostringstream text;
    for (const Sent& sent : world.capture) {
      if (sent.is_echo() || sent.envelope.source != specs[sent.end][slot].path.local) continue;
      if (sent.at < down.at - 2 * down.silence || sent.at > down.at) continue;
      const ControlPacket& packet = sent.packet;
      text << (sent.at - down.at) / 1us << " us, end " << sent.end << ": " << name_of(packet.state)
           << (packet.poll ? " P" : "") << (packet.final ? " F" : "") << (packet.demand ? " D" : "") << " tx "
           << packet.desired_min_tx.count() << " rx " << packet.required_min_rx.count() << " x"
           << int{packet.multiplier} << (sent.arrives == kNever ? " lost\n" : "\n");
    }
    return text.str();
  }

  std::vector<Sent> control_of(int end, Slot slot, Instant since) const {
    auto sent = world.control_from(end, since);
    std::erase_if(sent, [&](const Sent& one) { return one.envelope.source != specs[end][slot].path.local; });
    return sent;
  }

  World& world;
  std::array<Node*, 2> nodes{};
  std::array<std::vector<SessionSpec>, 2> specs;

 private:
  Choices choices_;
  EngineOptions options_;
};

}  // namespace bfdx::test
