#include "dataplane/port/bifurcated.h"

#include "dataplane/port/device_minder.h"
#include "dataplane/port/flow_table.h"
#include "dataplane/port/kernel_interface.h"

namespace bfdx {
namespace {

class BifurcatedPort final : public Port {
 public:
  BifurcatedPort(std::unique_ptr<EthDevice> device, const PortConfig& config, const PortContext& context)
      : Port{std::move(device)},
        flows_{*device_, {device_->useful_queues(config, context.workers), config.queue_size}},
        minder_{*device_, {.take = [this](const Intake& intake) { flows_.take(intake); }}} {
    queues_ = device_->bindings();
  }

  std::string_view mode() const override { return "bifurcated"; }
  void take(const Intake& intake) override { minder_.take(intake); }
  std::uint64_t queue_drops() override { return minder_.missed(); }
  bool counts_drops_late() const override { return true; }
  PortHealth health() override { return minder_.health(); }
  void start(const std::function<void()>& /*wake*/) override { minder_.start(); }

 private:
  FlowTable flows_;
  DeviceMinder minder_;
};

}  // namespace

std::unique_ptr<Port> open_bifurcated(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                      const PortContext& context) {
  if (find_shareable_interface(config.name).index != device->interface_index())
    throw std::runtime_error{"it is not the kernel's interface for that PCI device; see `ethtool -i NAME`"};
  return std::make_unique<BifurcatedPort>(std::move(device), config, context);
}

}  // namespace bfdx
