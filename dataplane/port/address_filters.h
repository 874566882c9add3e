#pragma once

#include "dataplane/port/eth_device.h"
#include "dataplane/port/intake.h"

namespace bfdx {

/// Keeps a started device's filters open to the host's MACs, groups and VLANs. A VF that is not trusted says
/// that it takes all, and does not: so each is also named.
class AddressFilters {
 public:
  explicit AddressFilters(const EthDevice& device);

  void take(const Intake& intake);
  /// The most needed first.
  void join(std::vector<MacAddress> groups);
  /// What the device has refused, and the remedy.
  std::string warning() const;

 private:
  void follow_macs(const Intake& intake);
  void follow_vlans(const std::vector<std::uint16_t>& wanted);

  const EthDevice& device_;
  std::vector<MacAddress> macs_;
  std::vector<MacAddress> groups_;
  std::vector<std::uint16_t> vlans_;
  bool promiscuous_ = false;
  std::size_t macs_left_out_ = 0;
  std::size_t groups_left_out_ = 0;
  std::size_t vlans_left_out_ = 0;
};

}  // namespace bfdx
