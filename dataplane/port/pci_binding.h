#pragma once

#include <filesystem>
#include <fstream>

namespace bfdx {

/// Empty if the PCI device has none.
inline std::string kernel_driver_at(const std::string& address, const std::filesystem::path& root = "/") {
  std::error_code unbound;
  return std::filesystem::read_symlink(root / "sys/bus/pci/devices" / address / "driver", unbound).filename();
}

/// Whether DPDK must give the device physical addresses, since no IOMMU translates for it.
inline bool needs_physical_addresses(const std::string& address, const std::filesystem::path& root = "/") {
  const std::string driver = kernel_driver_at(address, root);
  std::ifstream no_iommu{root / "sys/module/vfio/parameters/enable_unsafe_noiommu_mode"};
  return driver == "igb_uio" || driver == "uio_pci_generic" ||
         (driver == "vfio-pci" && no_iommu.get() == 'Y');
}

}  // namespace bfdx
