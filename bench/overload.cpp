#include <fmt/core.h>

#include <thread>

#include "bench/down_audit.h"
#include "bench/gap_probe.h"
#include "bench/measurements.h"

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

constexpr std::size_t kFirstSessions = 1000;

struct Heard {
  std::uint64_t packets;
  Interval agreed;
};

Heard heard_by(const Rig& rig, Slot session) {
  return {rig.fabric().store.view(session).control_in(),
          rig.fabric().store.view(session ^ 1U).status().tx_interval};
}

/// Sessions whose peers' packets came less often than agreed, since `before` was taken. A crowd takes a while
/// to be sped up, so the slower of the two intervals counts.
std::size_t count_behind(const Rig& rig, const std::vector<Heard>& before, Duration time) {
  std::size_t behind = 0;
  for (Slot session = 0; session < static_cast<Slot>(before.size()); ++session) {
    const Heard now = heard_by(rig, session);
    const auto received = static_cast<std::int64_t>(now.packets - before[session].packets);
    behind += received + 1 < time / std::max(now.agreed, before[session].agreed) ? 1 : 0;
  }
  return behind;
}

}  // namespace

Value measure_overload(const Loopback& loopback, const Options& options) {
  const std::size_t sessions = options.load.sessions;
  const std::size_t first = std::min(kFirstSessions, sessions);
  Rig rig{loopback, options.load, options.stall_grace};
  rig.limit_load(options.max_load);
  if (!rig.bring_up(first)) throw std::runtime_error{"the first sessions did not come up at full speed"};

  DownAudit audit{rig};
  GapProbe probe{rig};
  const auto watch = [&](Duration time) {
    for (const Instant end = steady_clock::now() + time; steady_clock::now() < end;) {
      std::this_thread::sleep_for(std::min<Duration>(options.load.interval / 2, 1ms));
      audit.look();
      probe.look();
      rig.poll([&](const Event& event) {
        if (event.down.at != Instant{}) audit.note_false_down(event.at);
      });
    }
  };
  const auto count = [&](const std::function<bool(Slot)>& test) {
    std::size_t found = 0;
    for (Slot session = 0; session < static_cast<Slot>(sessions); ++session) found += test(session) ? 1 : 0;
    return found;
  };
  progress(fmt::format("adding {} more at once", sessions - first));
  rig.open(sessions);
  watch(options.time / 2);
  std::vector<Heard> received(sessions);
  for (Slot session = 0; session < static_cast<Slot>(sessions); ++session)
    received[session] = heard_by(rig, session);
  const Instant start = steady_clock::now();
  watch(options.time / 2);

  Value table = describe_load(loopback, options.load);
  table.set("max_load", options.max_load);
  table.set("behind_their_rate", count_behind(rig, received, steady_clock::now() - start));
  table.set("up", count([&](Slot session) {
              return rig.fabric().store.view(session).status().state == State::Up;
            }));
  table.set("at_full_speed", count([&](Slot session) { return rig.is_fast(session); }));
  table.set("slowed", rig.budget().slowed());
  table.set("load_percent", figure(100 * rig.budget().load(0)));
  table.set("first_sessions_downs", count([&](Slot session) {
              return session < first && rig.fabric().store.view(session).status().down_count != 0;
            }));
  audit.write(table);
  table.set("first_sessions_gap_us_outside_stalls", spread_of(probe.gaps.outside_stalls));
  return table;
}

}  // namespace bfdx::bench
