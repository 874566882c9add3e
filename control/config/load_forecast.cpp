#include "control/config/load_forecast.h"

#include "control/model/work_costs.h"

namespace bfdx {
namespace {

constexpr PortId kDirect = 0;
constexpr PortId kThroughKernel = 1;

bool goes_through_kernel(const PortConfig& port) {
  return port.device.empty() || port.device.starts_with("net_tap") || port.device.starts_with("net_af_");
}

/// Where only the host can tell a session's port, the dearest is assumed.
PortId kind_of_port(const SessionKey& key, std::span<const PortConfig> ports) {
  const auto named =
      std::ranges::find_if(ports, [&](const PortConfig& port) { return port.matches(key.interface.text()); });
  const bool dear = named != ports.end() && !key.interface.empty()
                        ? goes_through_kernel(*named)
                        : std::ranges::any_of(ports, goes_through_kernel);
  return dear ? kThroughKernel : kDirect;
}

}  // namespace

double forecast_load(const Config& config) {
  WorkCosts costs;
  costs.assume_for_port(kThroughKernel, true);
  double wanted = 0;
  for (const SessionRequest& session : config.sessions) {
    const SessionOptions& options = *session.options;
    wanted += costs.of(Appetite::of(options.settings(session.key.type),
                                    options.auth ? options.auth->type : AuthType::None,
                                    kind_of_port(session.key, config.ports)));
  }
  return wanted;
}

std::string forecast_warning(const Config& config) {
  const std::string advice = advise_on_load(
      forecast_load(config), std::max<std::size_t>(config.daemon.workers.size(), 1), config.daemon.max_load);
  return advice.empty() ? "" : "some sessions will probably be slowed: " + advice;
}

}  // namespace bfdx
