#include <fmt/core.h>

#include <thread>

#include "bench/down_audit.h"
#include "bench/gap_probe.h"
#include "bench/measurements.h"
#include "bench/wire_faults.h"

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

/// Cuts the first sessions of port 0 off from their peers, and mends the link, again and again.
class Cuts {
 public:
  Cuts(Rig& rig, WireFaults& wire, std::size_t together)
      : audit{rig}, rig_{rig}, wire_{wire}, end_{static_cast<Slot>(2 * together)} {}

  void run_round() {
    const Duration detection = Duration{rig_.load().interval} * rig_.load().multiplier;
    const Duration stalled_before = rig_.fabric().mailboxes[0]->record.stall_time.get();
    latest_ = {};
    verdicts_ = 0;
    cut_at_ = steady_clock::now();
    wire_.cut(end_);
    // This thread may share a CPU with a worker.
    std::this_thread::sleep_for(detection + 3ms);
    const Duration stalled = rig_.fabric().mailboxes[0]->record.stall_time.get() - stalled_before;
    watch_until([&] { return verdicts_ == end_ / 2; }, 1s);
    missed += end_ / 2 - verdicts_;
    last_verdicts.add(latest_, stalled != 0s);

    wire_.cut(0);
    const Instant mended_at = steady_clock::now();
    Slot next = 0;
    if (!watch_until([&] { return rig_.pass_fast(next, rig_.load().sessions); }, 30s))
      throw std::runtime_error{"the sessions did not all come back"};
    recoveries_ms.push_back(
        std::chrono::duration<double, std::milli>{steady_clock::now() - mended_at}.count());
  }

  DownAudit audit;
  Samples last_verdicts;
  std::vector<double> recoveries_ms;
  std::size_t missed = 0;
  std::size_t early = 0;

 private:
  bool watch_until(const std::function<bool()>& done, Duration limit) {
    for (const Instant end = steady_clock::now() + limit; steady_clock::now() < end;
         std::this_thread::sleep_for(1ms)) {
      audit.look();
      rig_.poll([this](const Event& event) { judge(event); });
      if (done()) return true;
    }
    return false;
  }

  void judge(const Event& event) {
    if (event.down.at == Instant{}) return;
    if (event.slot >= end_) return audit.note_false_down(event.at);
    if (event.slot % 2 != 0 || event.at < cut_at_ || verdicts_ == end_ / 2) return;
    const Duration late = event.down.silence - Duration{rig_.load().interval} * rig_.load().multiplier;
    early += late < 0s && event.diag == Diag::DetectionExpired ? 1 : 0;
    latest_ = std::max(latest_, late);
    ++verdicts_;
  }

  Rig& rig_;
  WireFaults& wire_;
  const Slot end_;
  Instant cut_at_{};
  Duration latest_{};
  std::size_t verdicts_ = 0;
};

}  // namespace

Value measure_mass_failure(const Loopback& loopback, const Options& options) {
  if (2 * options.together > options.load.sessions)
    throw std::runtime_error{"--together can be half of --sessions at most, since that counts both ends"};
  if (loopback.workers() > 1 && !options.load.far_end)
    throw std::runtime_error{"--together needs one worker, or --far-end"};
  WireFaults wire{loopback};
  Rig rig{loopback, options.load, options.stall_grace};
  rig.limit_load(0);  // For the pacing, which follows the load.
  if (!rig.bring_up())
    throw std::runtime_error{"the sessions did not all come up; try fewer, or a longer interval"};
  rig.poll();
  wire.flood(options.flood, rig);
  progress(fmt::format("silencing {} sessions together, for {} s", options.together, options.time / 1s));
  Cuts cuts{rig, wire, options.together};
  for (const Instant end = steady_clock::now() + options.time; steady_clock::now() < end;) cuts.run_round();

  Value table = describe_load(loopback, options.load);
  table.set("together", options.together);
  table.set("missed_downs", cuts.missed);
  table.set("early_downs", cuts.early);
  cuts.audit.write(table);
  table.set("latest_verdict_us", spread_of(cuts.last_verdicts.all));
  table.set("latest_verdict_us_outside_stalls", spread_of(cuts.last_verdicts.outside_stalls));
  table.set("recovery_ms", spread_of(cuts.recoveries_ms));
  return table;
}

}  // namespace bfdx::bench
