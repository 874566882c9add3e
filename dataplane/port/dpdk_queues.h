#pragma once

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "dataplane/engine/frame_sink.h"
#include "dataplane/engine/messages.h"
#include "dataplane/os/doorbell.h"

namespace bfdx {

struct Doorbells {
  Doorbell control;
  std::vector<Doorbell> workers;
};

/// One worker's DPDK queues. A buffer that has been received is kept for the next frame sent on that port, so
/// in the steady state the worker never visits the mempool.
class DpdkQueues final : public FrameSink {
  static constexpr std::size_t kBatch = 64;
  static constexpr std::size_t kHeld = 320;

 public:
  using Buffer = rte_mbuf*;
  /// The most buffers of one port that are with the worker: spare, queued, or in a received burst.
  static constexpr std::size_t kMostHeld = kHeld + kBatch;

  DpdkQueues(WorkerId id, WorkerRecord& record, const Doorbells& doorbells);
  ~DpdkQueues() override;
  DpdkQueues(const DpdkQueues&) = delete;
  DpdkQueues& operator=(const DpdkQueues&) = delete;

  void attach(PortId port, const QueueBinding& binding);
  void detach(PortId port);

  std::size_t receive(PortId port, std::span<Buffer> buffers) {
    Queue& queue = queues_[port];
    if (!queue.receive_from.empty()) [[unlikely]] {
      return receive_in_turn(queue, buffers);
    }
    return rte_eth_rx_burst(queue.device, queue.number, buffers.data(),
                            static_cast<std::uint16_t>(buffers.size()));
  }

  static Bytes bytes(Buffer buffer) {
    return {rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
  }

  /// Intel's drivers also call good what the NIC has not parsed as far as UDP, and so has not checked.
  static bool checksums_verified(Buffer buffer) {
    return (buffer->ol_flags & (RTE_MBUF_F_RX_IP_CKSUM_MASK | RTE_MBUF_F_RX_L4_CKSUM_MASK)) ==
               (RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD) &&
           (buffer->packet_type & RTE_PTYPE_L4_MASK) == RTE_PTYPE_L4_UDP;
  }

  void release(PortId port, std::span<Buffer> buffers) {
    Queue& queue = queues_[port];
    unsigned segments = 0;
    for (const Buffer buffer : buffers) segments |= buffer->nb_segs;
    if (segments != 1 || buffers.size() > queue.first) [[unlikely]] {
      rte_pktmbuf_free_bulk(buffers.data(), static_cast<unsigned>(buffers.size()));
      return;
    }
    queue.add_spares(buffers);
  }

  [[gnu::always_inline]] std::uint8_t* append(PortId port, std::size_t size) override {
    Queue& queue = queues_[port];
    if (queue.next == queue.limit) [[unlikely]] {
      if (!make_room(port)) return nullptr;
    }
    Buffer buffer = queue.stack[queue.next++];
    buffer->data_off = RTE_PKTMBUF_HEADROOM;
    buffer->ol_flags = 0;
    buffer->pkt_len = buffer->data_len = static_cast<std::uint16_t>(size);
    return static_cast<std::uint8_t*>(buffer->buf_addr) + RTE_PKTMBUF_HEADROOM;
  }

  std::size_t room(PortId port) const override {
    rte_mempool* pool = queues_[port].pool;
    return pool == nullptr ? 0 : rte_pktmbuf_data_room_size(pool) - RTE_PKTMBUF_HEADROOM;
  }

  void use_tap(Wiretap* tap) override { tap_ = tap; }

  std::size_t flush() {
    for (std::uint32_t ports = attached_; ports != 0; ports &= ports - 1) {
      const auto port = static_cast<PortId>(std::countr_zero(ports));
      if (!queues_[port].batch().empty()) transmit(port);
    }
    return std::exchange(through_kernel_, 0);
  }

  void notify_control() const { doorbells_.control.ring(); }
  void wake(WorkerId worker) const { doorbells_.workers[worker].ring(); }
  /// Ends early on a frame or on the worker's doorbell.
  void sleep(Duration duration) const;

 private:
  struct Queue {
    // In `stack`, the batch runs from `first` to `next`, and the spares follow it, the last received first.
    std::size_t first = kHeld;
    std::size_t next = kHeld;
    std::size_t limit = kHeld;    ///< Here the batch is full, or the spares end.
    rte_mempool* pool = nullptr;  ///< Null: not attached.
    std::uint16_t device = 0;
    std::uint16_t number = 0;
    std::span<const QueueName> receive_from;
    std::size_t turn = 0;
    int wake_fd = -1;
    bool kernel_backed = false;
    std::array<Buffer, kHeld> stack;

    std::span<Buffer> batch() { return std::span{stack}.subspan(first, next - first); }
    void start_batch() {
      first = next;
      limit = std::min(first + kBatch, kHeld);
    }
    /// Only if there is room before `first`.
    void add_spares(std::span<const Buffer> buffers) {
      const std::size_t new_first = first - buffers.size();
      if (next != first) std::ranges::copy(batch(), &stack[new_first]);
      first = new_first;
      next -= buffers.size();
      limit = std::min(first + kBatch, kHeld);
      std::ranges::copy(buffers, &stack[next]);
    }
  };

  static std::size_t receive_in_turn(Queue& queue, std::span<Buffer> buffers);
  bool make_room(PortId port);
  void transmit(PortId port);
  void capture(PortId port, std::span<const Buffer> buffers) const;

  std::array<Queue, kMaxPorts> queues_{};
  std::uint32_t attached_ = 0;
  std::size_t through_kernel_ = 0;
  Wiretap* tap_ = nullptr;
  WorkerId id_;
  WorkerRecord& record_;
  const Doorbells& doorbells_;
};

}  // namespace bfdx
