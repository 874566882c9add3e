#include <gtest/gtest.h>
#include <rte_eth_ring.h>
#include <sys/socket.h>

#include <list>
#include <set>

#include "control/registry/transmit_watch.h"
#include "dataplane/os/cpus.h"
#include "dataplane/port/dpdk_queues.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/eth_device.h"
#include "dataplane/port/flow_rules.h"

namespace bfdx {
namespace {

std::list<FlowRule> rules_for(const Intake& intake, std::uint16_t queues) {
  std::list<FlowRule> rules;
  for (const FlowMatch& match : flow_matches(intake)) rules.emplace_back(match, queues);
  return rules;
}

TEST(FlowRules, LeaveBridgedAndRoutedBfdToTheKernel) {
  const MacAddress mac{{2, 0, 0, 0, 0, 1}};
  const IpAddress address = *IpAddress::parse("192.0.2.1");
  const Intake intake{.macs = {mac}, .bridged = true, .addresses = std::vector{address}};
  EXPECT_EQ(flow_matches(intake), (std::vector<FlowMatch>{{Family::V4, 3784, mac},
                                                          {Family::V4, 3785, mac},
                                                          {Family::V4, 4784, {}, address},
                                                          {Family::V6, 3784, mac},
                                                          {Family::V6, 3785, mac}}));
  const FlowRule rule{{Family::V4, 4784, mac, address}, 1};
  const auto ipv4 = [](const void* item) { return static_cast<const rte_flow_item_ipv4*>(item)->hdr; };
  EXPECT_EQ(ipv4(rule.pattern()[1].spec).dst_addr, swap_bytes(0xc0000201U));
  EXPECT_EQ(std::pair(+ipv4(rule.pattern()[1].mask).dst_addr, +ipv4(rule.pattern()[1].mask).src_addr),
            std::pair(~0U, 0U));
  EXPECT_EQ(MacAddress::from({static_cast<const std::uint8_t*>(rule.pattern()[0].spec), 6}), mac);
}

TEST(FlowRules, TakeTheThreeBfdPortsOfBothFamiliesAndNothingElse) {
  std::multiset<std::pair<rte_flow_item_type, int>> taken;
  for (const auto& rule : rules_for({}, 1)) {
    const rte_flow_item* items = rule.pattern();
    EXPECT_TRUE(rule.attributes()->ingress && !rule.attributes()->egress && rule.attributes()->group == 0);
    EXPECT_EQ(std::tuple(items[0].type, items[2].type, items[3].type),
              std::tuple(RTE_FLOW_ITEM_TYPE_ETH, RTE_FLOW_ITEM_TYPE_UDP, RTE_FLOW_ITEM_TYPE_END));
    EXPECT_TRUE(items[0].spec == nullptr && items[1].spec == nullptr && items[2].last == nullptr);
    const rte_udp_hdr mask = static_cast<const rte_flow_item_udp*>(items[2].mask)->hdr;
    EXPECT_TRUE(mask.dst_port == 0xffff && mask.src_port == 0 && mask.dgram_len == 0 &&
                mask.dgram_cksum == 0);
    taken.emplace(items[1].type,
                  swap_bytes(static_cast<const rte_flow_item_udp*>(items[2].spec)->hdr.dst_port));
    EXPECT_EQ(rule.actions()[0].type, RTE_FLOW_ACTION_TYPE_QUEUE);
    EXPECT_EQ(static_cast<const rte_flow_action_queue*>(rule.actions()[0].conf)->index, 0);
  }
  constexpr auto kV4 = RTE_FLOW_ITEM_TYPE_IPV4;
  constexpr auto kV6 = RTE_FLOW_ITEM_TYPE_IPV6;
  EXPECT_EQ(taken,
            (decltype(taken){{kV4, 3784}, {kV4, 3785}, {kV4, 4784}, {kV6, 3784}, {kV6, 3785}, {kV6, 4784}}));
}

TEST(FlowRules, SpreadOverSeveralQueuesByAddressesAndPorts) {
  for (const auto& rule : rules_for({}, 3)) {
    ASSERT_EQ(rule.actions()[0].type, RTE_FLOW_ACTION_TYPE_RSS);
    EXPECT_EQ(rule.actions()[1].type, RTE_FLOW_ACTION_TYPE_END);
    const auto& rss = *static_cast<const rte_flow_action_rss*>(rule.actions()[0].conf);
    EXPECT_EQ(rss.types, RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
    EXPECT_EQ(std::vector(rss.queue, rss.queue + rss.queue_num), (std::vector<std::uint16_t>{0, 1, 2}));
  }
}

TEST(Drivers, OnlyMellanoxsAreBifurcated) {
  for (const char* name : {"mlx5_pci", "mlx5_auxiliary", "net_mlx4"})
    EXPECT_TRUE(driver_named(name).bifurcated);
  for (const char* name : {"net_ice", "net_i40e", "net_memif"}) EXPECT_FALSE(driver_named(name).bifurcated);
}

TEST(TransmitWatch, SeesAQueueThatRefusesAllOrADeviceThatSendsNothing) {
  // Of two queues, after so many readings.
  using Counts = std::tuple<TransmitWatch::Queue, TransmitWatch::Queue, std::optional<std::uint64_t>>;
  const auto hangs_after = [](const std::function<Counts(std::uint64_t)>& counts_at) {
    TransmitWatch watch;
    for (std::uint64_t reading = 0; reading < 400; ++reading) {
      const auto [first, second, transmitted] = counts_at(reading);
      const Duration time = 250ms * static_cast<Duration::rep>(reading);
      if (watch.has_hung(Instant{time}, std::array{first, second}, transmitted)) return time;
    }
    return kForever;
  };
  EXPECT_EQ(hangs_after([](auto n) { return Counts{{n, 0}, {7, n}, n}; }), 3250ms) << "one queue";
  EXPECT_EQ(hangs_after([](auto n) { return Counts{{n / 4, 0}, {}, 0}; }), 4s) << "a packet a second";
  EXPECT_EQ(hangs_after([](auto n) { return Counts{{n, 9 * n}, {}, n}; }), kForever) << "merely full";
  EXPECT_EQ(hangs_after([](auto n) { return Counts{{std::min<std::uint64_t>(n, 1), 0}, {}, 1}; }), kForever)
      << "idle";
  EXPECT_EQ(hangs_after([](auto n) { return Counts{{n, 0}, {}, {}}; }), kForever) << "no statistics";
}

TEST(DpdkQueues, AFullTransmitQueueDropsCountsAndLeaksNothing) {
  const Eal eal{{.worker_cpus = worker_cpus({})}};
  rte_ring* ring = rte_ring_create("stuck", 64, SOCKET_ID_ANY, 0);
  EthDevice device{static_cast<std::uint16_t>(rte_eth_from_ring(ring))};
  device.start({1, 64});
  WorkerRecord record;
  const Doorbells doorbells;
  const auto queues = std::make_unique<DpdkQueues>(0, record, doorbells);
  EXPECT_EQ(queues->append(0, 66), nullptr) << "no port is attached";

  queues->attach(0, device.bindings().at(0));
  constexpr std::uint64_t kFrames = 100'000;
  for (std::uint64_t i = 0; i < kFrames; ++i) ASSERT_NE(queues->append(0, 66), nullptr);
  queues->flush();
  EXPECT_EQ(record.queues[0].sent.get(), 63);
  EXPECT_EQ(record.queues[0].dropped(DropReason::TxQueueFull), kFrames - 63);

  std::array<rte_mbuf*, 64> buffers{};
  queues->release(0, std::span{buffers}.first(queues->receive(0, buffers)));
  queues->detach(0);
  EXPECT_EQ(device.buffers_in_use(), 0);
}

TEST(DpdkQueues, AnErrorOnASocketEndsOneSleepOnly) {
  std::array<int, 2> ends{};
  ASSERT_EQ(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends.data()), 0);
  const FileDescriptor ours{ends[0]};
  const FileDescriptor theirs{ends[1]};
  // To disconnect with a datagram unread leaves an error on the socket that sent it.
  const sockaddr nobody{.sa_family = AF_UNSPEC};
  ASSERT_EQ(send(ours.get(), "x", 1, 0), 1);
  ASSERT_EQ(connect(theirs.get(), &nobody, sizeof nobody), 0);

  WorkerRecord record;
  Doorbells doorbells;
  doorbells.workers.resize(1);
  const auto queues = std::make_unique<DpdkQueues>(0, record, doorbells);
  queues->attach(0, {.wake_fd = ours.get()});
  const auto time_sleep = [&](Duration duration) {
    const Instant start = std::chrono::steady_clock::now();
    queues->sleep(duration);
    return std::chrono::steady_clock::now() - start;
  };
  EXPECT_LT(time_sleep(30s), 30s);
  EXPECT_GE(time_sleep(50ms), 50ms);
}

}  // namespace
}  // namespace bfdx
