#pragma once

#include <rte_ethdev.h>
#include <rte_version.h>

#include <array>
#include <string_view>

namespace bfdx::model {

inline constexpr bool kDpdk24 = RTE_VERSION >= RTE_VERSION_NUM(24, 11, 0, 0);

enum class AtStop : std::uint8_t { LinkStays, LinkDrops, LinkAsAtStart };
enum class Flows : std::uint8_t { None, Mlx5, Mlx4 };

struct Profile {
  std::string_view name;
  const char* driver = nullptr;
  std::uint16_t queues = 0;
  std::uint16_t least_ring = 64;
  std::uint16_t largest_ring = 4096;
  std::uint16_t ring_step = 32;
  std::uint16_t largest_mtu = 9702;
  bool fast_free = false;
  std::uint16_t longest_burst = UINT16_MAX;
  std::uint16_t burst_step =
      1;  ///< A request is rounded down to this. Above 1, a burst also ends with the ring.
  std::uint16_t refill_above = 32;                ///< Used receive descriptors.
  std::uint16_t held_after_sending = UINT16_MAX;  ///< At most the ring.
  AtStop at_stop = AtStop::LinkStays;
  bool link_interrupt = true;
  bool slow_link_read = false;
  bool vf = false;  ///< Not trusted: its PF only pretends to open its filters, and drops other sources.
  std::uint16_t granted_queues = UINT16_MAX;
  bool queues_in_powers_of_two = false;
  std::uint8_t most_groups = 0;  ///< Zero: it has no list.
  bool counts_missed = true;
  Flows flows = Flows::None;
  bool start_writes_flags = false;
};

inline constexpr auto kProfiles = std::to_array<Profile>({
    {.name = "ice",
     .driver = "net_ice",  // The limits: ice_dev_info_get
     .queues = 64,
     .largest_ring = kDpdk24 ? 8160 : 4096,
     .fast_free = true,
     .burst_step = 8,                                                 // _ice_recv_raw_pkts_vec_avx2
     .refill_above = 64,                                              // The same, by ICE_RXQ_REARM_THRESH
     .at_stop = kDpdk24 ? AtStop::LinkDrops : AtStop::LinkAsAtStart,  // ice_dev_stop; ice_phy_conf_link
     .slow_link_read = true},                                         // ice_link_update
    {.name = "i40e",
     .driver = "net_i40e",  // i40e_dev_info_get
     .queues = 64,
     .largest_ring = kDpdk24 ? 8160 : 4096,
     .fast_free = true,
     .burst_step = 8,                // _recv_raw_pkts_vec_avx2
     .at_stop = AtStop::LinkDrops},  // i40e_dev_stop
    {.name = "ixgbe",
     .driver = "net_ixgbe",  // ixgbe_dev_info_get
     .queues = 64,
     .largest_ring = kDpdk24 ? 8192 : 4096,
     .ring_step = 8,
     .largest_mtu = 15854,
     .longest_burst = 32,  // _recv_raw_pkts_vec
     .burst_step = 4,
     .at_stop = AtStop::LinkDrops,  // ixgbe_dev_stop
     .most_groups = 255},
    {.name = "igb",
     .driver = "net_e1000_igb",  // eth_igb_infos_get, for an I211
     .queues = 2,
     .least_ring = 32,
     .ring_step = 8,
     .largest_mtu = 16361,
     .at_stop = AtStop::LinkDrops,  // eth_igb_stop
     .slow_link_read = true,        // eth_igb_link_update
     .most_groups = 255},
    {.name = "igc",
     .driver = "net_igc",  // eth_igc_infos_get
     .queues = 4,
     .least_ring = 8,
     .largest_ring = 32768,
     .ring_step = 8,
     .at_stop = AtStop::LinkDrops,  // eth_igc_stop
     .slow_link_read = true,        // eth_igc_link_update
     .most_groups = 255},
    {.name = "iavf",
     .driver = "net_iavf",  // iavf_dev_info_get
     .queues = 256,
     .fast_free = true,
     .burst_step = 8,      // _iavf_recv_raw_pkts_vec_avx2
     .vf = true,           // iavf_config_promisc; a reset: iavf_handle_pf_event_msg
     .granted_queues = 4,  // iavf_dev_configure
     .most_groups = 16},   // iavf_set_mc_addr_list, within the PF's limit
    {.name = "ixgbevf",
     .driver = "net_ixgbe_vf",  // ixgbevf_dev_info_get
     .queues = 4,
     .largest_ring = kDpdk24 ? 8192 : 4096,
     .ring_step = 8,
     .largest_mtu = 9710,
     .longest_burst = 32,  // _recv_raw_pkts_vec
     .burst_step = 4,
     .link_interrupt = false,          // rte_ixgbevf_pmd
     .vf = true,                       // ixgbevf_dev_allmulticast_enable; a reset: ixgbevf_mbx_process
     .queues_in_powers_of_two = true,  // ixgbevf_dev_rx_init
     .most_groups = 30,                // ixgbe_update_mc_addr_list_vf
     .counts_missed = false},          // ixgbevf_dev_stats_get
    {.name = "mlx5",
     .driver = "mlx5_pci",  // mlx5_dev_infos_get, for a VF, which does more to the host than a PF
     .queues = 64,
     .least_ring = 0,
     .largest_ring = 32768,
     .ring_step = 1,
     .largest_mtu = 65535,
     .fast_free = true,
     .held_after_sending = 32,  // mlx5_tx_request_completion
     .slow_link_read = true,    // mlx5_link_update_unlocked_gs
     .flows = Flows::Mlx5,
     .start_writes_flags = !kDpdk24},  // mlx5_promiscuous_disable; mlx5_get_restore_flags
    {.name = "mlx4",
     .driver = "net_mlx4",  // mlx4_dev_infos_get
     .queues = 64,
     .least_ring = 0,
     .largest_ring = 65535,
     .ring_step = 1,
     .counts_missed = false,  // mlx4_stats_get
     .flows = Flows::Mlx4},
});

}  // namespace bfdx::model
