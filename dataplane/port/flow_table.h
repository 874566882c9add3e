#pragma once

#include <map>

#include "dataplane/port/eth_device.h"
#include "dataplane/port/flow_rules.h"

namespace bfdx {

/// A bifurcated device in isolated mode, and its rules. Failures throw std::runtime_error.
class FlowTable {
 public:
  /// Starts the device, and changes nothing about the kernel's interface.
  FlowTable(EthDevice& device, EthDevice::Wishes wishes);

  void take(const Intake& intake);

 private:
  rte_flow* create(const FlowMatch& match) const;

  const EthDevice& device_;
  std::map<FlowMatch, rte_flow*> flows_;  ///< Stopping the device removes them.
};

}  // namespace bfdx
