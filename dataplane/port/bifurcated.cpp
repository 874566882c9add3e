#include "dataplane/port/bifurcated.h"

#include <fmt/core.h>

#include <map>

#include "dataplane/port/flow_rules.h"
#include "dataplane/port/kernel_interface.h"

namespace bfdx {
namespace {

[[noreturn]] void refuse(std::string_view step, const rte_flow_error& error) {
  throw std::runtime_error{
      fmt::format("the driver cannot {} ({}); keep dv_flow_en at its default, or use af_xdp", step,
                  error.message != nullptr ? error.message : "it gives no reason")};
}

class BifurcatedPort final : public Port {
 public:
  // The order matters: a started port cannot be isolated, and a stopped one takes no rules.
  BifurcatedPort(std::unique_ptr<EthDevice> device, const PortConfig& config, const PortContext& context) {
    device_ = std::move(device);
    if (find_shareable_interface(config.name).mac != device_->mac()) {
      throw std::runtime_error{"it is not the kernel's interface for that PCI device; see `ethtool -i NAME`"};
    }
    rte_flow_error error{};
    if (rte_flow_isolate(device_->id(), 1, &error) != 0) refuse("isolate the port", error);
    device_->start(device_->useful_queues(config, context.workers), config.queue_size,
                   EthDevice::Rings::HoldBuffers);
    queues_ = device_->bindings();
  }

  std::string_view mode() const override { return "bifurcated"; }

  void take(const Intake& intake) override {
    const std::vector<FlowMatch> wanted = flow_matches(intake);
    for (const FlowMatch& match : wanted) {
      if (!flows_.contains(match)) flows_.emplace(match, create(match));
    }
    std::erase_if(flows_, [&](const auto& flow) {
      rte_flow_error error{};
      return !std::ranges::binary_search(wanted, flow.first) &&
             rte_flow_destroy(device_->id(), flow.second, &error) == 0;
    });
  }

 private:
  rte_flow* create(const FlowMatch& match) const {
    const FlowRule rule{match, static_cast<std::uint16_t>(queues_.size())};
    rte_flow_error error{};
    rte_flow* flow = nullptr;
    if (rte_flow_validate(device_->id(), rule.attributes(), rule.pattern(), rule.actions(), &error) == 0)
      flow = rte_flow_create(device_->id(), rule.attributes(), rule.pattern(), rule.actions(), &error);
    if (flow == nullptr) refuse("add a flow rule", error);
    return flow;
  }

  std::map<FlowMatch, rte_flow*> flows_;  ///< Stopping the device removes them.
};

}  // namespace

std::unique_ptr<Port> open_bifurcated(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                      const PortContext& context) {
  return std::make_unique<BifurcatedPort>(std::move(device), config, context);
}

}  // namespace bfdx
