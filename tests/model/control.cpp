// The half of Nic that an application's control calls reach.
#include <fmt/core.h>

#include <fstream>
#include <functional>
#include <random>

#include "tests/model/nic.h"

namespace bfdx::model {

using namespace std::chrono_literals;

Nic::Nic(std::filesystem::path description, const std::string& backing)
    : file{std::move(description)}, backing_{backing} {
  std::ifstream words{file};
  std::string name;
  std::string cable;
  words >> name >> cable;
  options_.insert(std::istream_iterator<std::string>{words}, {});
  const auto* found = std::ranges::find(kProfiles, name, &Profile::name);
  if (found == kProfiles.end()) throw std::invalid_argument{"the model has no profile " + name};
  profile = *found;
  wire = std::make_unique<Wire>(cable);
  rte_eth_dev_get_port_by_name(backing.c_str(), &id);

  mac = {{2, 0, 0, 0, 0xf0, static_cast<std::uint8_t>(file.string().back())}};
  // iavf_dev_init, eth_ixgbevf_dev_init: when the PF has assigned none.
  if (profile.vf) store_raw(mac.bytes, 1, std::random_device{}());
  if (is_shared()) {
    mac = wire->mac();
    wire->set_flag(IFF_UP, true);  // mlx5_dev_spawn, mlx4_pci_probe
  }
  if (is_told("slow")) std::this_thread::sleep_for(2s);
  log("probe");
}

Nic::~Nic() { stop(); }

bool Nic::is_told(std::string_view fault) const {
  return std::filesystem::exists(fmt::format("{}.{}", file.string(), fault));
}

void Nic::log(const std::string& line) const {
  std::ofstream{file.string() + ".log", std::ios::app} << line + '\n';
}

void Nic::describe(rte_eth_dev_info& info) const {
  info.driver_name = profile.driver;
  info.if_index = is_shared() ? wire->index() : 0;
  info.max_rx_queues = info.max_tx_queues = profile.queues;
  info.rx_desc_lim.nb_max = info.tx_desc_lim.nb_max = profile.largest_ring;
  info.rx_desc_lim.nb_min = info.tx_desc_lim.nb_min = profile.least_ring;
  info.rx_desc_lim.nb_align = info.tx_desc_lim.nb_align = profile.ring_step;
  info.max_mtu = profile.largest_mtu;
  info.max_rx_pktlen = profile.largest_mtu + 26;
  info.min_rx_bufsize = 1024;
  info.flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP;
  info.rx_offload_capa = RTE_ETH_RX_OFFLOAD_CHECKSUM | RTE_ETH_RX_OFFLOAD_SCATTER |
                         RTE_ETH_RX_OFFLOAD_VLAN_FILTER | RTE_ETH_RX_OFFLOAD_RSS_HASH;
  info.tx_offload_capa = RTE_ETH_TX_OFFLOAD_UDP_CKSUM | RTE_ETH_TX_OFFLOAD_MULTI_SEGS |
                         (profile.fast_free ? RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE : 0);
  *const_cast<std::uint32_t*>(info.dev_flags) |=
      (profile.link_interrupt ? RTE_ETH_DEV_INTR_LSC : 0) | (is_shared() ? RTE_ETH_DEV_INTR_RMV : 0);
}

int Nic::configure(std::uint16_t queues, const rte_eth_conf& wanted) {
  if (queues > profile.granted_queues) return -EIO;
  config_ = wanted;
  if (config_.rxmode.mtu == 0) config_.rxmode.mtu = RTE_ETHER_MTU;
  if (profile.flows == Flows::Mlx5)
    wire->set_mtu(static_cast<int>(config_.rxmode.mtu));  // mlx5_dev_configure
  // i40e_set_tx_function_flag, ixgbe_set_tx_function
  if ((wanted.txmode.offloads & ~RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE) != 0)
    log("fault: an offload costs the vector path");
  receiving_.assign(queues, {.nic = this});
  sending_.assign(queues, {.nic = this});
  return 0;
}

int Nic::set_up_receiving(std::uint16_t queue, std::uint16_t size, int socket, rte_mempool* pool) {
  if (socket == 1) return -ENOMEM;  // ice_rx_queue_setup
  if (config_.rxmode.mtu + 18 + RTE_PKTMBUF_HEADROOM > rte_pktmbuf_data_room_size(pool)) {
    if (is_shared()) return -ENOSPC;      // mlx5_rxq_new
    log("fault: frames would be split");  // ice_program_hw_rx_queue
  }
  if (!std::has_single_bit(size))
    log("fault: the ring's size costs the vector path");  // ice_rx_vec_queue_default
  receiving_.at(queue) = {.nic = this, .pool = pool, .size = size};
  return 0;
}

int Nic::set_up_sending(std::uint16_t queue, std::uint16_t size, int socket) {
  if (socket == 1) return -ENOMEM;
  sending_.at(queue).size = size;
  return 0;
}

int Nic::start() {
  if (profile.queues_in_powers_of_two && !std::has_single_bit(receiving_.size())) return -1;
  for (ReceiveQueue& queue : receiving_) {
    queue.posted.resize(queue.size);
    std::ranges::generate(queue.posted, [&] { return rte_pktmbuf_alloc(queue.pool); });
    if (queue.posted.back() == nullptr) return -ENOMEM;
  }
  // eth_dev_config_restore switches off what the application has not switched on.
  if (profile.start_writes_flags && !promiscuous) wire->set_flag(IFF_PROMISC, false);
  if (profile.start_writes_flags && !all_multicast) wire->set_flag(IFF_ALLMULTI, false);
  link_at_start_ = wire->has_carrier();
  if (!is_shared()) wire->set_flag(IFF_UP, true);
  link_ = wire->has_carrier();
  take_from_wire();  // What came before is lost.
  started = true;
  log(fmt::format("start queues={} ring={} mtu={}", receiving_.size(), receiving_.front().size,
                  config_.rxmode.mtu));
  silicon_ = std::jthread{std::bind_front(&Nic::run, this)};
  return 0;
}

void Nic::install_bursts() {
  receiving_handles_.clear();
  sending_handles_.clear();
  for (ReceiveQueue& queue : receiving_) receiving_handles_.push_back(&queue);
  for (TransmitQueue& queue : sending_) sending_handles_.push_back(&queue);
  rte_eth_fp_ops[id].rxq.data = receiving_handles_.data();
  rte_eth_fp_ops[id].txq.data = sending_handles_.data();
  rte_eth_fp_ops[id].rx_pkt_burst = receive;
  rte_eth_fp_ops[id].tx_pkt_burst = transmit;
}

void Nic::stop() {
  if (!started) return;
  silicon_ = {};
  const std::lock_guard lock{mutex};
  started = false;
  flows.clear();  // mlx5_dev_stop
  for (ReceiveQueue& queue : receiving_) {
    std::ranges::for_each(std::exchange(queue.posted, {}), rte_pktmbuf_free);
    std::ranges::for_each(std::exchange(queue.filled, {}), rte_pktmbuf_free);
  }
  for (TransmitQueue& queue : sending_)
    std::ranges::for_each(std::exchange(queue.held, {}), rte_pktmbuf_free);
  for (const ReceiveQueue& queue : receiving_) {
    if (rte_mempool_in_use_count(queue.pool) != 0) log("fault: a worker still has buffers");
  }
  if (profile.at_stop == AtStop::LinkDrops || (profile.at_stop == AtStop::LinkAsAtStart && !link_at_start_))
    wire->set_flag(IFF_UP, false);
  log("stop");
}

bool Nic::read_link() {
  if (started && config_.intr_conf.lsc != 0) return link_;  // rte_eth_link_get_nowait
  if (started && profile.slow_link_read) log("fault: the link is polled through the firmware");
  return wire->has_carrier();
}

int Nic::read_statistics(rte_eth_stats& answer) {
  if (is_told("slow")) std::this_thread::sleep_for(2s);  // iavf_execute_vf_cmd
  if (dead_) return -EIO;
  const std::lock_guard lock{mutex};
  answer = statistics_;
  return 0;
}

int Nic::join(std::span<const rte_ether_addr> list) {
  if (profile.most_groups == 0) return -ENOTSUP;
  if (list.size() > profile.most_groups) return -EINVAL;
  const std::lock_guard lock{mutex};
  groups_.clear();
  for (const rte_ether_addr& group : list) groups_.insert(MacAddress::from(group.addr_bytes));
  return 0;
}

int Nic::filter_vlan(std::uint16_t vlan, bool on) {
  if ((config_.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) == 0)
    return -ENOSYS;  // rte_eth_dev_vlan_filter
  const std::lock_guard lock{mutex};
  on ? void(vlans_.insert(vlan)) : void(vlans_.erase(vlan));
  return 0;
}

const char* Nic::read_flow(rte_flow& flow, const rte_flow_item* items, const rte_flow_action* actions) const {
  if (!is_shared()) return "the model has no rules for this driver";
  if (!started) return "the port is not started";  // mlx5_flow_create
  const char* refusal = flow.read(profile.flows, items, actions);
  return refusal == nullptr && std::ranges::max(flow.queues) >= receiving_.size()
             ? "the queue is out of range"
             : refusal;
}

}  // namespace bfdx::model
