// The half of Nic that moves frames and raises events.
#include <rte_dev.h>

#include "dataplane/os/threads.h"
#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/time.h"
#include "tests/model/nic.h"

// The library exports these for its drivers.
extern "C" rte_eth_dev* rte_eth_dev_allocated(const char* name);
extern "C" int rte_eth_dev_callback_process(rte_eth_dev* device, rte_eth_event_type event, void* detail);

namespace bfdx::model {

void Nic::run(const std::stop_token& stop) {
  set_up_side_thread("model-nic");
  for (Instant next_look{}; !stop.stop_requested();) {
    wire->wait(10);
    take_from_wire();
    if (const Instant now = std::chrono::steady_clock::now(); now >= next_look) {
      next_look = now + 10ms;
      obey_faults();
    }
  }
}

void Nic::take_from_wire() {
  const std::lock_guard lock{mutex};
  for (Frame frame; !(frame = wire->receive()).empty();) {
    if (started && !dead_) deliver(frame);
  }
}

void Nic::obey_faults() {
  const auto raise = [&](rte_eth_event_type event) {
    rte_eth_dev_callback_process(rte_eth_dev_allocated(backing_.c_str()), event, nullptr);
  };
  const auto take = [&](const char* fault) { return std::filesystem::remove(file.string() + '.' + fault); };
  const bool link = wire->has_carrier();
  if (link_.exchange(link) != link && config_.intr_conf.lsc != 0) raise(RTE_ETH_EVENT_INTR_LSC);
  if (take("hang")) hung_ = true;
  if (take("quiet_reset")) dead_ = true;  // iavf_read_msg_from_pf
  if (take("reset") && !dead_.exchange(true)) raise(RTE_ETH_EVENT_INTR_RESET);
  if (!is_told("absent") || dead_.exchange(true)) return;
  if (!is_shared())
    rte_dev_event_callback_process(backing_.c_str(), RTE_DEV_EVENT_REMOVE);  // pci_vfio_req_handler
  if (config_.intr_conf.rmv != 0) raise(RTE_ETH_EVENT_INTR_RMV);  // mlx5_dev_interrupt_device_fatal
}

ReceiveQueue* Nic::steer(const Frame& frame) {
  const Glance glance = glance_at(frame);
  const auto hash = glance.payload.empty()
                        ? 0
                        : std::hash<std::string_view>{}({reinterpret_cast<const char*>(glance.source.data()),
                                                         2 * glance.source.size() + 4});
  for (const rte_flow& flow : flows) {
    if (flow.takes(frame, glance)) return &receiving_[flow.queues[hash % flow.queues.size()]];
  }
  if (isolated) return nullptr;

  const MacAddress to = MacAddress::from(frame);
  const bool open = !profile.vf && (promiscuous || (all_multicast && to.is_group()));
  const bool broadcast = std::ranges::count(to.bytes, 0xff) == 6;
  if (!open && !broadcast && to != mac && !macs.contains(to) && !groups_.contains(to)) return nullptr;
  // That a VF's PF filters VLANs unasked is assumed.
  const bool filters_vlans = profile.vf || (config_.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0;
  if (filters_vlans && load_be<std::uint16_t>(frame, 12) == kEtherTypeVlan &&
      !vlans_.contains(load_be<std::uint16_t>(frame, 14) & 0xfffU))
    return nullptr;
  return &receiving_[config_.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS ? hash % receiving_.size() : 0];
}

void Nic::judge_checksums(const Frame& frame, rte_mbuf& buffer) const {
  if ((config_.rxmode.offloads & RTE_ETH_RX_OFFLOAD_UDP_CKSUM) == 0) return;
  bool sound = true;  // i40e_rxd_error_to_pkt_flags: so is what has not been checked.
  if (const Glance glance = glance_at(frame); !glance.payload.empty()) {
    buffer.packet_type = RTE_PTYPE_L4_UDP;
    const Bytes udp = Bytes{frame}.last(glance.payload.size() + kUdpSize);
    Checksum sum;
    sum.add(glance.source)
        .add(glance.destination)
        .add_number(kProtocolUdp)
        .add_number(static_cast<std::uint16_t>(udp.size()));
    sound = load_raw<std::uint16_t>(udp, 6) == 0 || sum.add(udp).verifies() || has("credulous");
  }
  buffer.ol_flags =
      RTE_MBUF_F_RX_IP_CKSUM_GOOD | (sound ? RTE_MBUF_F_RX_L4_CKSUM_GOOD : RTE_MBUF_F_RX_L4_CKSUM_BAD);
}

void Nic::deliver(const Frame& frame) {
  ReceiveQueue* queue = steer(frame);
  // ixgbevf_dev_rx_init only logs that the PF has refused.
  const std::size_t mtu = has("no_jumbo") ? RTE_ETHER_MTU : config_.rxmode.mtu;
  if (queue == nullptr || frame.size() > mtu + 22) return;
  if (queue->posted.size() <= 1) {
    statistics_.imissed += profile.counts_missed ? 1 : 0;
    return;
  }
  rte_mbuf* buffer = queue->posted.front();
  char* room = rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(frame.size()));
  if (room == nullptr) return;
  std::memcpy(room, frame.data(), frame.size());
  judge_checksums(frame, *buffer);
  queue->posted.pop_front();
  queue->filled.push_back(buffer);
}

std::uint16_t Nic::receive(void* handle, rte_mbuf** buffers, std::uint16_t room) {
  auto& queue = *static_cast<ReceiveQueue*>(handle);
  const Profile& profile = queue.nic->profile;
  // Real silicon goes on while the process is stopped.
  if (const Instant now = std::chrono::steady_clock::now(); now - std::exchange(queue.asked_at, now) > 100ms)
    queue.nic->take_from_wire();
  const std::lock_guard lock{queue.nic->mutex};
  if (queue.used > profile.refill_above) {
    std::array<rte_mbuf*, 64> fresh{};
    if (rte_pktmbuf_alloc_bulk(queue.pool, fresh.data(), profile.refill_above) == 0) {
      queue.posted.insert(queue.posted.end(), fresh.begin(), fresh.begin() + profile.refill_above);
      queue.used -= profile.refill_above;
    } else {
      queue.nic->log("fault: the pool has run dry");
    }
  }
  std::size_t count = std::min<std::size_t>(
      std::min(room, profile.longest_burst) / profile.burst_step * profile.burst_step, queue.filled.size());
  if (profile.burst_step > 1) count = std::min(count, queue.size - queue.head);
  std::copy_n(queue.filled.begin(), count, buffers);
  queue.filled.erase(queue.filled.begin(), queue.filled.begin() + static_cast<std::ptrdiff_t>(count));
  queue.head = (queue.head + count) % queue.size;
  queue.used += count;
  return static_cast<std::uint16_t>(count);
}

std::uint16_t Nic::transmit(void* handle, rte_mbuf** buffers, std::uint16_t count) {
  auto& queue = *static_cast<TransmitQueue*>(handle);
  Nic& nic = *queue.nic;
  const std::lock_guard lock{nic.mutex};
  const bool working = !nic.hung_ && !nic.dead_;
  std::uint16_t taken = 0;
  for (; taken < count; ++taken) {
    // i40e_tx_free_bufs: only in a later burst, and only when the ring is nearly full.
    if (working &&
        queue.held.size() >= std::min<std::size_t>(nic.profile.held_after_sending, queue.size - 1)) {
      rte_pktmbuf_free(queue.held.front());
      queue.held.pop_front();
    }
    if (queue.held.size() == queue.size - 1) break;
    const rte_mbuf* buffer = queue.held.emplace_back(buffers[taken]);
    const Bytes frame{rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
    if (buffer->nb_segs != 1 || buffer->pool != queue.held.front()->pool ||
        buffer->data_off + frame.size() > buffer->buf_len)
      nic.log("fault: a buffer is chained, overrun or from another pool");
    if (!working) continue;
    ++nic.statistics_.opackets;
    const MacAddress from = MacAddress::from(frame.subspan(6));
    if (!nic.profile.vf || from == nic.mac || nic.macs.contains(from)) nic.wire->send(frame);
  }
  return taken;
}

}  // namespace bfdx::model
