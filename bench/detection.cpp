#include <fmt/core.h>

#include <set>
#include <thread>

#include "bench/down_audit.h"
#include "bench/gap_probe.h"
#include "bench/measurements.h"
#include "bench/wire_faults.h"
#include "dataplane/os/cpus.h"

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

constexpr Slot kMostVictims = 2000;

/// Between two looks of a GapProbe.
void pause_for(const Loopback& loopback, const Load& load) {
  static const bool shares_a_cpu =
      std::ranges::count(loopback.eal().worker_cpus(), allowed_cpus().front()) != 0;
  const Duration pause = std::min<Duration>(load.interval / 8, 1ms);
  if (shares_a_cpu) {
    std::this_thread::sleep_for(std::max<Duration>(pause, 250us));  // Each wake-up holds up a worker.
  } else if (pause >= 50us) {
    std::this_thread::sleep_for(pause);
  } else {
    // A sleep would outlast the shorter gaps, and so sample only the longer.
    for (const Instant end = steady_clock::now() + pause; steady_clock::now() < end;) __builtin_ia32_pause();
  }
}

/// Silences sessions one after another, and times the Down at each one's peer.
class Trial {
 public:
  explicit Trial(Rig& rig) : audit{rig}, rig_{rig}, probe_{rig} {}

  void run(const Loopback& loopback, Duration time) {
    const Load& load = rig_.load();
    const std::size_t spare = load.sessions - std::min<std::size_t>(load.sessions, GapProbe::kSessions);
    // A flood of Polls keeps the last sessions alive.
    const auto victims =
        static_cast<Slot>(std::min<std::size_t>(load.far_end ? spare / 3 : spare / 2, kMostVictims));
    Slot next_victim = 0;
    const Instant start = steady_clock::now();
    const Instant end = start + time + 2 * detection_time();
    for (Instant now = start; now < end || (!silent_.empty() && now < end + 1s); now = steady_clock::now()) {
      for (; next_victim < victims && now >= start + time * next_victim / victims; ++next_victim) {
        // Port 0's sessions give the verdicts. One that a stall has taken Down has none to give.
        const Slot session = GapProbe::kSessions + 2 * next_victim + 1;
        if (!rig_.is_fast(session) || !rig_.is_fast(session ^ 1U)) continue;
        ++silenced;
        rig_.set_silent(session, true);
        silent_.insert(session);
      }
      probe_.look();
      audit.look();
      rig_.poll([this](const Event& event) { judge(event); });
      pause_for(loopback, load);
    }
  }

  const Samples& gaps() const { return probe_.gaps; }
  std::size_t missed() const { return silent_.size(); }

  DownAudit audit;
  Samples lateness;
  Slot silenced = 0;
  std::size_t early = 0;

 private:
  Duration detection_time() const { return Duration{rig_.load().interval} * rig_.load().multiplier; }

  /// The Down's own record misses a stall between the last packet's leaving and its arrival.
  bool stalled_since(Instant time) const { return probe_.last_stall_seen() > time; }

  bool link_refused_any() const {
    return std::ranges::any_of(rig_.fabric().mailboxes, [](const auto& mailbox) {
      return std::ranges::any_of(mailbox->record.queues, [](const QueueRecord& queue) {
        return queue.dropped(DropReason::TxQueueFull) + queue.dropped(DropReason::NoBuffer) != 0;
      });
    });
  }

  void judge(const Event& event) {
    if (event.down.at == Instant{}) return;
    const Slot sender = event.slot ^ 1U;
    if (silent_.erase(sender) != 0) {
      // From the sender's own record of its last packet, which it no longer writes, and not the receiver's.
      const Instant last_sent = rig_.fabric().store.hot(sender).last_tx;
      const Duration late = event.at - last_sent - detection_time();
      // A link that a flood has filled may have refused that packet.
      early += (link_refused_any() ? event.down.silence < detection_time() : late < 0s) ? 1 : 0;
      lateness.add(late, event.down.worst_stall != 0s || stalled_since(last_sent));
      rig_.set_silent(sender, false);
      told_.insert(sender);
    } else if (told_.erase(event.slot) == 0 && !silent_.contains(event.slot)) {
      audit.note_false_down(event.at);
    }
  }

  Rig& rig_;
  GapProbe probe_;
  std::set<Slot> silent_;
  std::set<Slot> told_;  ///< Silenced sessions that are about to hear Down from their peers.
};

/// Whether the sessions stay Up, and 99% of their packets outside stalls leave within the interval.
bool holds(const Loopback& loopback, const Options& options, std::size_t sessions) {
  Load load = options.load;
  load.sessions = sessions;
  Rig rig{loopback, load, options.stall_grace};
  if (!rig.bring_up()) return false;
  GapProbe probe{rig};
  const Instant end = steady_clock::now() + std::max<Duration>(options.time, 20 * load.interval);
  for (; steady_clock::now() < end; pause_for(loopback, load)) probe.look();
  rig.poll();
  const std::vector<double>& gaps = probe.gaps.outside_stalls;
  return rig.downs() == 0 && !gaps.empty() && percentile(gaps, 0.99) <= load.interval.count();
}

}  // namespace

Value measure_detection(const Loopback& loopback, const Options& options) {
  if (options.together != 0) return measure_mass_failure(loopback, options);
  std::optional<WireFaults> wire;
  if (options.flood != FloodKind::None) wire.emplace(loopback);
  Rig rig{loopback, options.load, options.stall_grace};
  if (!rig.bring_up())
    throw std::runtime_error{"the sessions did not all come up; try fewer, or a longer interval"};
  rig.poll();
  if (wire) wire->flood(options.flood, rig);
  progress(fmt::format("silencing sessions for {} s", options.time / 1s));
  const std::uint64_t downs_before = rig.downs();
  const std::uint64_t stalls_before = rig.total(&WorkerRecord::stalls);
  const Duration stalled_before = rig.total(&WorkerRecord::stall_time);
  const Tally before = rig.tally();
  Trial trial{rig};
  trial.run(loopback, options.time);
  const Tally after = rig.tally();

  Value table = describe_load(loopback, options.load);
  const auto packets = static_cast<double>(after.packets - before.packets);
  table.set("mpps", figure(1e3 * packets / static_cast<double>((after.at - before.at).count())));
  if (wire) {
    table.set("flood", kFloodNames[static_cast<std::size_t>(options.flood)]);
    table.set("flood_mpps", figure(1e3 * static_cast<double>(wire->flood_frames()) /
                                   static_cast<double>((after.at - before.at).count())));
  }
  table.set("silenced", trial.silenced);
  table.set("missed_downs", trial.missed());
  table.set("early_downs", trial.early);
  trial.audit.write(table);
  table.set("downs_while_starting", downs_before);
  table.set("lateness_us", spread_of(trial.lateness.all));
  table.set("lateness_us_outside_stalls", spread_of(trial.lateness.outside_stalls));
  table.set("tx_gap_us", spread_of(trial.gaps().all));
  table.set("tx_gap_us_outside_stalls", spread_of(trial.gaps().outside_stalls));
  table.set("stalls", rig.total(&WorkerRecord::stalls) - stalls_before);
  table.set("stalled_us", (rig.total(&WorkerRecord::stall_time) - stalled_before) / 1us);
  Duration longest{};
  for (const auto& mailbox : rig.fabric().mailboxes)
    longest = std::max(longest, mailbox->record.longest_stall.get());
  table.set("longest_stall_us", longest / 1us);
  return table;
}

Value measure_capacity(const Loopback& loopback, const Options& options) {
  const std::size_t limit = options.load.sessions;
  std::size_t held = 0;
  std::size_t failed = 0;
  // Doubles until a trial fails, then bisects to within 5%.
  for (std::size_t next = std::min<std::size_t>(1000, limit);
       next > held && (failed == 0 || failed - held > held / 20);) {
    (holds(loopback, options, next) ? held : failed) = next;
    next = failed == 0 ? std::min(2 * held, limit) : (held + failed) / 4 * 2;
  }
  Load load = options.load;
  load.sessions = held;
  Value table = describe_load(loopback, load);
  table.set("first_failure", failed);
  return table;
}

}  // namespace bfdx::bench
