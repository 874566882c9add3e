#include "dataplane/port/dpdk_queues.h"

#include <poll.h>

#include "dataplane/port/socket_error.h"

namespace bfdx {

DpdkQueues::DpdkQueues(WorkerId id, WorkerRecord& record, const Doorbells& doorbells)
    : id_{id}, record_{record}, doorbells_{doorbells} {}

DpdkQueues::~DpdkQueues() {
  for (PortId port = 0; port < kMaxPorts; ++port) detach(port);
}

void DpdkQueues::attach(PortId port, const QueueBinding& binding) {
  detach(port);
  queues_[port] = {.pool = static_cast<rte_mempool*>(binding.pool),
                   .device = binding.device,
                   .number = binding.queue,
                   .receive_from = binding.receive_from,
                   .wake_fd = binding.wake_fd,
                   .kernel_backed = binding.kernel_backed};
  attached_ |= 1U << port;
}

void DpdkQueues::detach(PortId port) {
  Queue& queue = queues_[port];
  rte_pktmbuf_free_bulk(queue.stack.data() + queue.first, static_cast<unsigned>(kHeld - queue.first));
  queue = {};
  attached_ &= ~(1U << port);
}

std::size_t DpdkQueues::receive_in_turn(Queue& queue, std::span<Buffer> buffers) {
  // A vector path returns nothing when it is asked for only a few.
  std::size_t count = 0;
  for (std::size_t asked = 0; asked < queue.receive_from.size() && count < buffers.size() / 2; ++asked) {
    const auto [device, number] = queue.receive_from[queue.turn++ % queue.receive_from.size()];
    count +=
        rte_eth_rx_burst(device, number, &buffers[count], static_cast<std::uint16_t>(buffers.size() - count));
  }
  return count;
}

bool DpdkQueues::make_room(PortId port) {
  Queue& queue = queues_[port];
  if (queue.batch().size() == kBatch) transmit(port);
  if (queue.next != kHeld) return true;
  std::array<Buffer, kBatch> fresh;
  if (queue.pool == nullptr || rte_pktmbuf_alloc_bulk(queue.pool, fresh.data(), kBatch) != 0) {
    record_.queues[port].drop(DropReason::NoBuffer);
    return false;
  }
  queue.add_spares(fresh);
  return true;
}

void DpdkQueues::transmit(PortId port) {
  Queue& queue = queues_[port];
  const std::span<Buffer> batch = queue.batch();
  const auto count = static_cast<std::uint16_t>(batch.size());
  if (tap_ != nullptr) [[unlikely]] {
    capture(port, batch);
  }
  const std::uint16_t sent = rte_eth_tx_burst(queue.device, queue.number, batch.data(), count);
  // Those that were refused are spares again.
  queue.next = queue.first + sent;
  queue.start_batch();
  record_.queues[port].sent.add(sent);
  if (queue.kernel_backed) through_kernel_ += sent;
  // No retry: the next packet of each session is as good, and a dead queue must not hold up the others.
  if (sent != count) record_.queues[port].drop(DropReason::TxQueueFull, count - sent);
}

void DpdkQueues::capture(PortId port, std::span<const Buffer> buffers) const {
  const Instant now = std::chrono::steady_clock::now();
  for (const Buffer buffer : buffers) {
    if (tap_->wants(bytes(buffer), now))
      tap_->add(bytes(buffer), port, Direction::Sent, DropReason::None, now);
  }
}

void DpdkQueues::sleep(Duration duration) const {
  std::array<pollfd, kMaxPorts + 1> watched;
  std::size_t count = 0;
  watched[count++] = {.fd = doorbells_.workers[id_].fd(), .events = POLLIN};
  for (std::uint32_t ports = attached_; ports != 0; ports &= ports - 1) {
    watched[count++] = {.fd = queues_[std::countr_zero(ports)].wake_fd, .events = POLLIN};
  }
  const timespec timeout{duration / 1s, (duration % 1s).count()};
  if (ppoll(watched.data(), count, &timeout, nullptr) <= 0) return;
  if (watched[0].revents != 0) doorbells_.workers[id_].clear();
  // The kernel announces a link's change before it sets the error, so the control thread can look too early.
  for (const pollfd& one : std::span{watched}.first(count)) {
    if ((one.revents & POLLERR) != 0) clear_socket_error(one.fd);
  }
}

}  // namespace bfdx
