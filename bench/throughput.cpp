#include <thread>

#include "bench/floor.h"
#include "bench/measurements.h"
#include "bench/served_sessions.h"
#include "dataplane/protocol/digest_batch.h"

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

constexpr Duration kSlice = 20ms;

struct Speed {
  double mpps = 0;
  double ns_per_pair = 0;
  double full_path_share = 0;
};

/// The median of short slices, which leaves out those in which the machine stalled.
template <typename ReadTally>
Speed measure(Duration time, ReadTally read) {
  std::this_thread::sleep_for(10 * kSlice);  // Lets the jitter scatter the timers.
  std::vector<double> rates;
  std::vector<double> costs;
  const Tally first = read();
  Tally before = first;
  for (const Instant end = before.at + time; before.at < end;) {
    std::this_thread::sleep_for(kSlice);
    const Tally after = read();
    const auto packets = static_cast<double>(after.packets - before.packets);
    rates.push_back(1e3 * packets / static_cast<double>((after.at - before.at).count()));
    if (packets != 0) costs.push_back(static_cast<double>((after.busy - before.busy).count()) / packets);
    before = after;
  }
  if (costs.empty()) throw std::runtime_error{"no packets came through the link"};
  return {percentile(rates, 0.5), percentile(costs, 0.5),
          static_cast<double>(before.parsed_fully - first.parsed_fully) /
              static_cast<double>(before.packets - first.packets)};
}

/// One digest to send and one to receive, in batches as large as a busy worker's.
double hashing_ns_per_pair(AuthType type) {
  constexpr std::size_t kBatches = 500;
  const std::array<std::uint8_t, kControlSize> packet{};
  std::array<Digest, TimingWheel::Batch::kMost> digests{};
  DigestBatch hasher;
  std::vector<double> costs;
  for (int round = 0; round < 25; ++round) {
    const Instant start = steady_clock::now();
    for (std::size_t batch = 0; batch < 2 * kBatches; ++batch) {
      for (Digest& digest : digests) hasher.add(packet, batch, type, {}, digest);
      hasher.run();
    }
    costs.push_back(static_cast<double>((steady_clock::now() - start).count()) / (kBatches * digests.size()));
  }
  return percentile(costs, 0.5);
}

struct Round {
  Speed worker;
  Speed floor;
  Speed plain;  ///< Only beside a variant.
  std::size_t downs = 0;
};

/// Whether it should cost about what untagged single-hop IPv4 does.
bool is_variant(const Load& load) {
  return load.ipv6 || load.vlan || load.multihop || load.micro || load.reflector;
}

Round run_round(const Loopback& loopback, const Load& load, const Options& options) {
  Round round;
  {
    Rig rig{loopback, load, options.stall_grace};
    if (!rig.bring_up()) throw std::runtime_error{"the sessions did not all come up"};
    std::optional<ServedSessions> served;
    if (!options.snmp.empty()) served.emplace(rig, options.snmp);
    progress("measuring the worker");
    round.worker = measure(options.time, [&] { return rig.tally(); });
    rig.poll();
    round.downs = rig.downs();
  }
  if (is_variant(load)) {
    Load plain = load;
    plain.vlan = plain.multihop = plain.micro = plain.reflector = false;
    plain.ipv6 = load.ipv6 && load.reflector;
    Rig rig{loopback, plain, options.stall_grace};
    if (!rig.bring_up()) throw std::runtime_error{"the sessions did not all come up"};
    round.plain = measure(options.time, [&] { return rig.tally(); });
  }
  progress("measuring the bare loop");
  const Floor floor{loopback, load};
  round.floor = measure(options.time, [&] { return floor.tally(); });
  return round;
}

}  // namespace

Value measure_throughput(const Loopback& loopback, const Options& options) {
  // More than any core can send, so the worker sets the pace. The multiplier keeps the sessions Up meanwhile.
  Load load = options.load;
  const Duration per_session = is_meticulous(load.auth) || load.echo ? 16ns : 2ns;
  const auto share = static_cast<Duration::rep>(load.sessions / loopback.workers());
  load.interval = std::max(kShortestInterval, std::chrono::ceil<Interval>(per_session * share));
  load.multiplier = 255;

  Value table = describe_load(loopback, load);
  std::vector<Round> rounds(options.rounds);
  std::ranges::generate(rounds, [&] { return run_round(loopback, load, options); });
  std::ranges::sort(rounds, {},
                    [](const Round& round) { return round.worker.ns_per_pair / round.floor.ns_per_pair; });
  const Speed speed = rounds[rounds.size() / 2].worker;
  const Speed bare = rounds[rounds.size() / 2].floor;
  std::size_t downs = 0;
  for (const Round& round : rounds) downs += round.downs;

  table.set("downs", downs);
  table.set("mpps", figure(speed.mpps));
  table.set("ns_per_pair", figure(speed.ns_per_pair));
  table.set("full_path_percent", figure(100 * speed.full_path_share));
  table.set("floor_mpps", figure(bare.mpps));
  table.set("floor_ns_per_pair", figure(bare.ns_per_pair));
  table.set("ratio_to_floor", figure(speed.ns_per_pair / bare.ns_per_pair));
  const auto median_of = [&](auto of_round) {
    std::vector<double> values(rounds.size());
    std::ranges::transform(rounds, values.begin(), of_round);
    return figure(percentile(values, 0.5));
  };
  if (is_variant(load) && !load.reflector) {
    table.set("ratio_to_plain", median_of([](const Round& round) {
                return round.worker.ns_per_pair / round.plain.ns_per_pair;
              }));
  }
  if (load.reflector) {
    // Half of the pairs are the initiators', which take the very path of a single hop.
    const auto cost = [](const Round& round) {
      return 2 * round.worker.ns_per_pair - round.plain.ns_per_pair;
    };
    table.set("reflector_ns_per_pair", median_of(cost));
    table.set("reflector_ratio_to_floor",
              median_of([&](const Round& round) { return cost(round) / round.floor.ns_per_pair; }));
  }
  if (is_meticulous(load.auth)) table.set("hash_ns_per_pair", figure(hashing_ns_per_pair(load.auth)));
  return table;
}

}  // namespace bfdx::bench
