#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

/// What closing a port and opening it again does to the link at its cabled peer.
enum class LinkAtClose : std::uint8_t {
  Kept,
  Lost,
  AsAtStart,  ///< Stopping restores what starting found. From DPDK 24.11 on, both set the PHY up afresh.
};

/// What bfdx must know of a DPDK driver, and that the driver does not tell. docs/hardware.md has the reasons.
struct Driver {
  std::string_view name;
  bool bifurcated = false;     ///< It runs beside the kernel's own.
  bool kernel_backed = false;  ///< It makes system calls for its frames, or gets them from a kernel.
  LinkAtClose link = LinkAtClose::Kept;
  bool link_interrupt = false;  ///< Reading the link is slow, and its interrupt is not.
  bool queues_in_powers_of_two = false;
  bool buffers_in_powers_of_two = false;
  std::uint16_t most_queues = UINT16_MAX;
  std::uint16_t least_ring = 0;
  /// Not zero for a VF. Unless it is trusted, it gets only the groups and VLANs that it names.
  std::uint8_t most_groups = 0;
  std::string_view refusal;

  bool is_virtual_function() const { return most_groups != 0; }
};

inline constexpr auto kDrivers = std::to_array<Driver>({
    // Its vector path refills a ring only when more than 64 descriptors are used.
    {.name = "net_ice", .link = LinkAtClose::AsAtStart, .link_interrupt = true, .least_ring = 128},
    // Their link interrupts are up to 50 ms and 4 s late.
    {.name = "net_i40e", .link = LinkAtClose::Lost, .most_queues = 64},
    {.name = "net_ixgbe", .link = LinkAtClose::Lost, .most_queues = 16},
    {.name = "net_e1000_igb", .link = LinkAtClose::Lost, .link_interrupt = true},
    {.name = "net_igc", .link = LinkAtClose::Lost, .link_interrupt = true},
    // An 82574's link interrupt does not come with MSI-X.
    {.name = "net_e1000_em", .link = LinkAtClose::Lost, .buffers_in_powers_of_two = true},
    {.name = "net_iavf", .most_queues = 16, .most_groups = 16},
    {.name = "net_ixgbe_vf", .queues_in_powers_of_two = true, .most_groups = 30},
    {.name = "mlx5_pci", .bifurcated = true, .link_interrupt = true},
    {.name = "mlx5_auxiliary", .bifurcated = true, .link_interrupt = true},
    {.name = "net_mlx4",
     .bifurcated = true,
     .refusal =
         "ConnectX-3 has no flow rule for IPv6, nor for every VLAN; replace pci with driver = \"af_xdp\""},
    {.name = "net_af_packet", .kernel_backed = true},
    {.name = "net_af_xdp", .kernel_backed = true},
    {.name = "net_pcap", .kernel_backed = true},
    {.name = "net_tap", .kernel_backed = true},
    {.name = "net_vhost", .kernel_backed = true},
    {.name = "net_virtio", .kernel_backed = true},
    {.name = "net_virtio_user", .kernel_backed = true},
});

/// One that is not listed gets the defaults.
inline Driver driver_named(std::string_view name) {
  const auto* found = std::ranges::find(kDrivers, name, &Driver::name);
  return found == kDrivers.end() ? Driver{.name = name} : *found;
}

/// For `bfdxctl restart`, and the daemon that refuses it.
inline constexpr std::string_view kLinkLossAdvice =
    "would lose its link, and a cabled peer would see that; move the traffic away, then run: bfdxctl restart "
    "--force";

}  // namespace bfdx
