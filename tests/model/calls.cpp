// DPDK's calls, as the dynamic linker finds them first. Those for other devices go on to the library.
#include <dlfcn.h>
#include <rte_dev.h>

#include "tests/model/nic.h"

#define LIBRARY(function) reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function))

namespace {

using bfdx::MacAddress;
using bfdx::model::Nic;

std::array<std::atomic<Nic*>, RTE_MAX_ETHPORTS> nics;
std::atomic<bool> zero_copy;
eth_rx_burst_t receive_from_xdp;

/// Empty unless it is a model's.
std::filesystem::path file_for(std::string_view devargs) {
  const char* folder = getenv("MODEL_NICS");
  if (folder == nullptr) return {};
  const auto file = std::filesystem::path{folder} / devargs.substr(0, devargs.find(','));
  return std::filesystem::exists(file) ? file : std::filesystem::path{};
}

std::string backing_for(const std::filesystem::path& file) {
  std::string name = "net_null_" + file.filename().string();
  std::erase(name, ':');
  return name;
}

/// Runs `model` for a model's port, and the library's function for any other.
template <typename... Arguments>
int either(int (*library)(std::uint16_t, Arguments...), std::uint16_t port, auto model,
           std::type_identity_t<Arguments>... arguments) {
  Nic* nic = port < nics.size() ? nics[port].load() : nullptr;
  if (nic == nullptr) return library(port, arguments...);
  // The library calls its own functions too.
  thread_local int depth = 0;
  if (depth++ == 0 && nic->callers++ != 0) nic->log("fault: two threads are in the driver");
  const int result = model(*nic);
  if (--depth == 0) --nic->callers;
  return result;
}

/// Changes what the silicon reads.
auto setting(auto change) {
  return [change](Nic& nic) {
    const std::lock_guard lock{nic.mutex};
    change(nic);
    return 0;
  };
}

int refuse(rte_flow_error* error, const char* refusal) {
  return refusal == nullptr
             ? 0
             : rte_flow_error_set(error, ENOTSUP, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, nullptr, refusal);
}

/// af_xdp_rx_zc, when a zero-copy driver asks to be woken.
std::uint16_t receive_or_wait(void* queue, rte_mbuf** buffers, std::uint16_t room) {
  const std::uint16_t count = receive_from_xdp(queue, buffers, room);
  if (count == 0) poll(nullptr, 0, 1000);
  return count;
}

}  // namespace

extern "C" {

int rte_dev_probe(const char* devargs) {
  const std::string_view text{devargs};
  zero_copy = text.starts_with("net_af_xdp") && !file_for("af_xdp").empty() &&
              text.find("force_copy=1") == std::string_view::npos;
  const std::filesystem::path file = file_for(text);
  if (file.empty()) return LIBRARY(rte_dev_probe)(devargs);
  if (std::filesystem::exists(file.string() + ".absent")) return -ENODEV;
  if (const int result = LIBRARY(rte_dev_probe)(backing_for(file).c_str())) return result;
  Nic* nic = new Nic{file, backing_for(file)};
  nics[nic->id] = nic;
  return 0;
}

int rte_eth_iterator_init(rte_dev_iterator* iterator, const char* devargs) {
  const std::filesystem::path file = file_for(devargs);
  return LIBRARY(rte_eth_iterator_init)(iterator, file.empty() ? devargs : backing_for(file).c_str());
}

int rte_eth_dev_close(std::uint16_t port) {
  delete nics.at(port).exchange(nullptr);
  return LIBRARY(rte_eth_dev_close)(port);
}

int rte_eth_dev_info_get(std::uint16_t port, rte_eth_dev_info* info) {
  const int result = LIBRARY(rte_eth_dev_info_get)(port, info);
  return result != 0 ? result
                     : either(
                           LIBRARY(rte_eth_dev_info_get), port,
                           [&](Nic& nic) { return nic.describe(*info), 0; }, info);
}

int rte_eth_dev_socket_id(std::uint16_t port) {
  const Nic* nic = nics.at(port);
  return nic != nullptr ? nic->node() : LIBRARY(rte_eth_dev_socket_id)(port);
}

int rte_eth_macaddr_get(std::uint16_t port, rte_ether_addr* address) {
  const Nic* nic = nics.at(port);
  if (nic == nullptr) return LIBRARY(rte_eth_macaddr_get)(port, address);
  std::ranges::copy(nic->mac.bytes, address->addr_bytes);
  return 0;
}

int rte_eth_dev_configure(std::uint16_t port, std::uint16_t receiving, std::uint16_t sending,
                          const rte_eth_conf* config) {
  const int result = LIBRARY(rte_eth_dev_configure)(port, receiving, sending, config);
  return result != 0 || nics[port] == nullptr ? result : nics[port].load()->configure(receiving, *config);
}

int rte_eth_dev_set_mtu(std::uint16_t port, std::uint16_t mtu) {
  // ice_mtu_set, ixgbevf_dev_set_mtu
  return either(
      LIBRARY(rte_eth_dev_set_mtu), port,
      [&](Nic& nic) {
        return nic.started ? -EBUSY : nic.has("no_jumbo") && mtu > RTE_ETHER_MTU ? -EINVAL : 0;
      },
      mtu);
}

int rte_eth_rx_queue_setup(std::uint16_t port, std::uint16_t queue, std::uint16_t size, unsigned socket,
                           const rte_eth_rxconf* config, rte_mempool* pool) {
  const int result = LIBRARY(rte_eth_rx_queue_setup)(port, queue, size, socket, config, pool);
  return result != 0 || nics[port] == nullptr
             ? result
             : nics[port].load()->set_up_receiving(queue, size, static_cast<int>(socket), pool);
}

int rte_eth_tx_queue_setup(std::uint16_t port, std::uint16_t queue, std::uint16_t size, unsigned socket,
                           const rte_eth_txconf* config) {
  const int result = LIBRARY(rte_eth_tx_queue_setup)(port, queue, size, socket, config);
  return result != 0 || nics[port] == nullptr
             ? result
             : nics[port].load()->set_up_sending(queue, size, static_cast<int>(socket));
}

int rte_eth_dev_start(std::uint16_t port) {
  Nic* nic = nics.at(port);
  int result = nic != nullptr ? nic->start() : 0;
  if (result == 0) result = LIBRARY(rte_eth_dev_start)(port);
  if (result == 0 && nic != nullptr) nic->install_bursts();
  if (result == 0 && zero_copy)
    receive_from_xdp = std::exchange(rte_eth_fp_ops[port].rx_pkt_burst, receive_or_wait);
  return result;
}

int rte_eth_dev_stop(std::uint16_t port) {
  const int result = LIBRARY(rte_eth_dev_stop)(port);
  if (Nic* nic = nics.at(port)) nic->stop();
  return result;
}

int rte_eth_dev_set_link_up(std::uint16_t port) {
  return either(LIBRARY(rte_eth_dev_set_link_up), port,
                [](Nic& nic) { return nic.wire->set_flag(IFF_UP, true), 0; });
}

int rte_eth_link_get_nowait(std::uint16_t port, rte_eth_link* link) {
  const auto read = [&](Nic& nic) {
    link->link_speed = RTE_ETH_SPEED_NUM_10G;
    link->link_status = nic.read_link() ? RTE_ETH_LINK_UP : RTE_ETH_LINK_DOWN;
    return 0;
  };
  return either(LIBRARY(rte_eth_link_get_nowait), port, read, link);
}

int rte_eth_stats_get(std::uint16_t port, rte_eth_stats* statistics) {
  return either(
      LIBRARY(rte_eth_stats_get), port, [&](Nic& nic) { return nic.read_statistics(*statistics); },
      statistics);
}

int rte_eth_promiscuous_enable(std::uint16_t port) {
  return either(LIBRARY(rte_eth_promiscuous_enable), port, setting([](Nic& nic) { nic.promiscuous = true; }));
}

int rte_eth_promiscuous_disable(std::uint16_t port) {
  return either(LIBRARY(rte_eth_promiscuous_disable), port,
                setting([](Nic& nic) { nic.promiscuous = false; }));
}

int rte_eth_allmulticast_enable(std::uint16_t port) {
  return either(LIBRARY(rte_eth_allmulticast_enable), port,
                setting([](Nic& nic) { nic.all_multicast = true; }));
}

int rte_eth_dev_mac_addr_add(std::uint16_t port, rte_ether_addr* address, std::uint32_t pool) {
  return either(LIBRARY(rte_eth_dev_mac_addr_add), port,
                setting([&](Nic& nic) { nic.macs.insert(MacAddress::from(address->addr_bytes)); }), address,
                pool);
}

int rte_eth_dev_mac_addr_remove(std::uint16_t port, rte_ether_addr* address) {
  return either(LIBRARY(rte_eth_dev_mac_addr_remove), port,
                setting([&](Nic& nic) { nic.macs.erase(MacAddress::from(address->addr_bytes)); }), address);
}

int rte_eth_dev_set_mc_addr_list(std::uint16_t port, rte_ether_addr* list, std::uint32_t count) {
  return either(
      LIBRARY(rte_eth_dev_set_mc_addr_list), port, [&](Nic& nic) { return nic.join({list, count}); }, list,
      count);
}

int rte_eth_dev_vlan_filter(std::uint16_t port, std::uint16_t vlan, int on) {
  return either(
      LIBRARY(rte_eth_dev_vlan_filter), port, [&](Nic& nic) { return nic.filter_vlan(vlan, on != 0); }, vlan,
      on);
}

int rte_flow_isolate(std::uint16_t port, int on, rte_flow_error* error) {
  const auto isolate = [&](Nic& nic) {
    if (nic.profile.flows == bfdx::model::Flows::None) return refuse(error, "the driver cannot isolate");
    if (nic.started) return refuse(error, "the port must be stopped first");  // mlx5_flow_isolate
    nic.isolated = on != 0;
    return 0;
  };
  return either(LIBRARY(rte_flow_isolate), port, isolate, on, error);
}

int rte_flow_validate(std::uint16_t port, const rte_flow_attr* attributes, const rte_flow_item* items,
                      const rte_flow_action* actions, rte_flow_error* error) {
  rte_flow flow;
  return either(
      LIBRARY(rte_flow_validate), port,
      [&](Nic& nic) { return refuse(error, nic.read_flow(flow, items, actions)); }, attributes, items,
      actions, error);
}

rte_flow* rte_flow_create(std::uint16_t port, const rte_flow_attr* attributes, const rte_flow_item* items,
                          const rte_flow_action* actions, rte_flow_error* error) {
  Nic* nic = nics.at(port);
  if (nic == nullptr) return LIBRARY(rte_flow_create)(port, attributes, items, actions, error);
  rte_flow flow;
  if (refuse(error, nic->read_flow(flow, items, actions)) != 0) return nullptr;
  const std::lock_guard lock{nic->mutex};
  return &nic->flows.emplace_back(flow);
}

int rte_flow_destroy(std::uint16_t port, rte_flow* flow, rte_flow_error* error) {
  return either(LIBRARY(rte_flow_destroy), port, setting([&](Nic& nic) {
                  nic.flows.remove_if([&](const rte_flow& each) { return &each == flow; });
                }),
                flow, error);
}

}  // extern "C"
