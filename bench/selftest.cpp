#include <fmt/format.h>
#include <rte_ethdev.h>
#include <rte_version.h>
#include <sys/utsname.h>

#include <thread>

#include "bench/measurements.h"
#include "bench/test_frames.h"

namespace bfdx::bench {
namespace {

constexpr std::uint16_t kQueues = 4;
constexpr std::uint16_t kTestQueueSize = 512;
constexpr std::uint16_t kJumboMtu = 9000;
constexpr std::uint16_t kVlan = 10;
constexpr MacAddress kSecondMac{{2, 0, 0, 0, 0x5e, 1}};
constexpr MacAddress kSolicitedNodes{{0x33, 0x33, 0xff, 0, 0, 1}};

class Selftest {
 public:
  explicit Selftest(const Options& options)
      : options_{options}, loopback_{options, {{kQueues, kTestQueueSize}}} {}

  Value run() && {
    const bool linked = loopback_.await_link();
    describe_host();
    judge("link", linked, linked ? "up at both ports" : "not up after 15 s; check the cable");
    try {
      if (linked) run_checks();
    } catch (const std::runtime_error& error) {
      judge("stopped", false, error.what());
    }
    report_.set("failures", failures_);
    return std::move(report_);
  }

 private:
  void run_checks() {
    for (const PortId port : {PortId{0}, PortId{1}}) {
      std::vector macs{loopback_.mac(port)};
      if (port == 1) macs.insert(std::ranges::upper_bound(macs, kSecondMac), kSecondMac);
      loopback_.take(port, {.macs = macs, .vlans = {kVlan}}, {kSolicitedNodes});
    }
    expect_arrival("frames", {{}, {.ipv6 = true}, {.from = 1}, {.from = 1, .ipv6 = true}});
    expect_arrival("vlans", {{.vlan = kVlan}, {.from = 1, .ipv6 = true, .vlan = kVlan}});
    expect_arrival("multicast",
                   {{.ipv6 = true, .to = kSolicitedNodes}, {.from = 1, .ipv6 = true, .to = kSolicitedNodes}});
    expect_arrival("second_mac", {{.to = kSecondMac}});
    checksums();
    spread();
    flow_rules();
    if (!reopen()) return;
    jumbo_frames();
    detection();
  }

  void judge(const std::string& check, bool passed, const std::string& finding) {
    failures_ += passed ? 0 : 1;
    report_.set(check, (passed ? "pass: " : "FAIL: ") + finding);
  }
  void skip(const std::string& check, const std::string& reason) { report_.set(check, "not run: " + reason); }

  void describe_host() {
    utsname system{};
    uname(&system);
    report_.set("versions",
                fmt::format("bfdx {}, {}, Linux {}", BFDX_VERSION, rte_version(), system.release));
    report_.set("hugepages", loopback_.eal().uses_hugepages());
    for (const PortId port : {PortId{0}, PortId{1}}) {
      const EthDevice& device = loopback_.device(port);
      std::array<char, 128> firmware{};
      if (rte_eth_dev_fw_version_get(device.id(), firmware.data(), firmware.size()) != 0) firmware = {};
      rte_eth_link link{};
      const bool known = rte_eth_link_get_nowait(device.id(), &link) == 0;
      report_.set(fmt::format("port_{}", port),
                  fmt::format("{}, {}, firmware {}, {} Mbit/s, node {}", options_.pci[port],
                              device.driver().name, firmware[0] == 0 ? "unknown" : firmware.data(),
                              known ? link.link_speed : 0, device.node()));
    }
  }

  void expect_arrival(const std::string& check, const std::vector<TestFrames>& batches,
                      const std::string& remark = {}) {
    std::size_t sent = 0;
    std::size_t arrived = 0;
    for (const TestFrames& frames : batches) {
      sent += frames.count;
      arrived += send_across(loopback_, frames).intact;
    }
    judge(check, arrived == sent, fmt::format("{} of {} frames arrived unchanged{}", arrived, sent, remark));
  }

  void checksums() {
    std::size_t sound = 0;
    std::size_t damaged = 0;
    for (const bool ipv6 : {false, true}) {
      sound += send_across(loopback_, {.ipv6 = ipv6}).verified;
      damaged += send_across(loopback_, {.ipv6 = ipv6, .damaged = true}).verified;
    }
    if (sound + damaged == 0) return skip("checksums", "the NIC gives no verdict, so bfdx checks them");
    judge("checksums", damaged == 0,
          fmt::format("the NIC vouched for {} sound frames and {} damaged", sound, damaged));
  }

  void spread() {
    const EthDevice& device = loopback_.device(1);
    if (device.bindings().size() == 1 || device.useful_queues({}, kQueues) == 1)
      return skip("rss", "the NIC does not spread flows, so one worker receives all");
    const Arrivals v4 = send_across(loopback_, {.count = 200});
    const Arrivals v6 = send_across(loopback_, {.count = 200, .ipv6 = true});
    judge("rss", std::min(std::ranges::min(v4.by_queue), std::ranges::min(v6.by_queue)) >= 10,
          fmt::format("200 flows by queue: {} for IPv4, {} for IPv6", fmt::join(v4.by_queue, "/"),
                      fmt::join(v6.by_queue, "/")));
  }

  void flow_rules() {
    if (!loopback_.device(1).driver().bifurcated)
      return skip("flow_rules", "only a bifurcated port uses them");
    constexpr std::uint16_t kDiscard = 9;
    std::size_t bfd = 0;
    for (const std::uint16_t port : kBfdPorts) {
      for (const bool ipv6 : {false, true})
        bfd += send_across(loopback_, {.count = 1, .ipv6 = ipv6, .udp_port = port}).intact;
    }
    const std::size_t others = send_across(loopback_, {.udp_port = kDiscard}).intact;
    judge("flow_rules", bfd == 2 * kBfdPorts.size() && others == 0,
          fmt::format("they took {} of {} kinds of BFD, and {} of the kernel's frames", bfd,
                      2 * kBfdPorts.size(), others));
  }

  /// Returns whether the link is back.
  bool reopen() {
    const EthDevice::Wishes wishes{.queue_size = kTestQueueSize, .mtu = kJumboMtu};
    const bool promised = loopback_.device(0).keeps_link_when_closed();
    bool lost = false;
    {
      const std::jthread watcher{[&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(1ms))
          lost |= !loopback_.device(1).link_up();
      }};
      loopback_.reopen(0, wishes, 500ms);  // As in a restart. A shorter loss could pass unseen.
      std::this_thread::sleep_for(1s);     // The other port may be slow to notice.
    }
    loopback_.reopen(1, wishes);
    const bool back = loopback_.await_link();
    judge("reopen", back && !(promised && lost),
          fmt::format("the peer {} its link{}; bfdxctl restart {}", lost ? "lost" : "kept",
                      back ? "" : ", which did not come back",
                      promised ? "would go ahead" : "would need --force"));
    return back;
  }

  void jumbo_frames() {
    const std::uint16_t mtu = std::min(loopback_.device(0).mtu(), loopback_.device(1).mtu());
    if (mtu <= kStandardMtu) {
      const std::string refusal = loopback_.device(0).mtu_refusal() + loopback_.device(1).mtu_refusal();
      return refusal.empty() ? skip("jumbo_frames", "raise the MTU of both interfaces first")
                             : judge("jumbo_frames", false, refusal);
    }
    const std::size_t payload = mtu - kIpv4Size - kUdpSize;
    expect_arrival("jumbo_frames", {{.payload = payload}, {.from = 1, .payload = payload}},
                   fmt::format(", at an MTU of {}", mtu));
  }

  void detection() {
    const Value figures = measure_detection(loopback_, options_);
    const auto count = [&](std::string_view key) { return *figures.get<std::int64_t>(key); };
    const std::int64_t wrong =
        count("missed_downs") + count("early_downs") + count("false_downs_outside_stalls");
    judge("detection", count("silenced") != 0 && wrong == 0,
          fmt::format("of {} Downs at {} us x {}, {} were missed, early or false", count("silenced"),
                      options_.load.interval.count(), options_.load.multiplier, wrong));
    report_.set("lateness_us", *figures.find("lateness_us"));
  }

  const Options& options_;
  Loopback loopback_;
  Value report_;
  std::size_t failures_ = 0;
};

}  // namespace

Value run_selftest(const Options& options) { return Selftest{options}.run(); }

}  // namespace bfdx::bench
