#include "bench/test_frames.h"

#include <set>

#include "bench/rig.h"
#include "dataplane/port/dpdk_queues.h"

namespace bfdx::bench {
namespace {

using Frame = std::vector<std::uint8_t>;

Frame make_frame(const Loopback& loopback, const TestFrames& frames, Slot number) {
  const Envelope envelope{.destination_mac = frames.to.empty() ? loopback.mac(1 - frames.from) : frames.to,
                          .source_mac = loopback.mac(frames.from),
                          .vlan = frames.vlan,
                          .source = address_of(number + 1, frames.ipv6),
                          .destination = address_of(0, frames.ipv6),
                          .source_port = static_cast<std::uint16_t>(49152 + number),
                          .destination_port = frames.udp_port};
  Frame frame(headers_size(envelope) + frames.payload);
  write_headers(envelope, frame);
  if (frames.damaged) frame.back() ^= 1U;
  return frame;
}

void transmit(const QueueBinding& queue, const Frame& frame) {
  rte_mbuf* buffer = rte_pktmbuf_alloc(static_cast<rte_mempool*>(queue.pool));
  char* room =
      buffer == nullptr ? nullptr : rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(frame.size()));
  if (room != nullptr) std::memcpy(room, frame.data(), frame.size());
  if (room == nullptr || rte_eth_tx_burst(queue.device, queue.queue, &buffer, 1) == 0)
    rte_pktmbuf_free(buffer);
}

}  // namespace

Arrivals send_across(const Loopback& loopback, const TestFrames& frames) {
  loopback.drain();
  const QueueBinding sender = loopback.device(frames.from).bindings().front();
  std::set<Frame> awaited;
  for (Slot number = 0; number < static_cast<Slot>(frames.count); ++number)
    transmit(sender, *awaited.insert(make_frame(loopback, frames, number)).first);

  const std::vector<QueueBinding> queues = loopback.device(1 - frames.from).bindings();
  Arrivals arrivals{.by_queue = std::vector<std::size_t>(queues.size())};
  std::array<rte_mbuf*, 64> buffers;
  const Instant limit = std::chrono::steady_clock::now() + 1s;
  while (!awaited.empty() && std::chrono::steady_clock::now() < limit) {
    for (const QueueBinding& queue : queues) {
      const std::uint16_t count = rte_eth_rx_burst(queue.device, queue.queue, buffers.data(), buffers.size());
      for (rte_mbuf* buffer : std::span{buffers}.first(count)) {
        const Bytes bytes = DpdkQueues::bytes(buffer);
        if (awaited.erase(Frame(bytes.begin(), bytes.end())) == 0) continue;
        ++arrivals.intact;
        ++arrivals.by_queue[queue.queue];
        arrivals.verified += queue.verifies_checksums && DpdkQueues::checksums_verified(buffer) ? 1 : 0;
      }
      rte_pktmbuf_free_bulk(buffers.data(), count);
    }
  }
  return arrivals;
}

}  // namespace bfdx::bench
