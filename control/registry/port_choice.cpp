// The half of PortSet that decides, from the config and the host's interfaces, which ports there are.
#include <spdlog/spdlog.h>

#include "control/base/value.h"
#include "control/registry/port_set.h"

namespace bfdx {
namespace {

/// For its sessions to say AdminDown.
constexpr Duration kLeavingTime = 3s;

bool can_be_port(const Link& link, PortKind kind) {
  if (link.kind == LinkKind::Loopback || link.kind == LinkKind::Vrf) return false;
  return link.tunnel ? kind == PortKind::AfPacket : !link.mac.empty();
}

}  // namespace

std::vector<PortId> PortSet::ids() const {
  std::vector<PortId> ids;
  for (PortId id = 0; id < static_cast<PortId>(links_.size()); ++id) {
    if (!links_[id].name.empty() && !links_[id].leaving) ids.push_back(id);
  }
  return ids;
}

PortId PortSet::id_of(std::string_view name) const {
  const auto found = std::ranges::find(links_, InterfaceName{name}, &PortLink::name);
  return found == links_.end() ? kNoPort : static_cast<PortId>(found - links_.begin());
}

PortId PortSet::enrol(const PortConfig& config) {
  if (id_of("") == kNoPort && ports_.size() < kMaxPorts) {
    ports_.emplace_back();
    links_.emplace_back();
  }
  const PortId id = id_of("");
  if (id == kNoPort) return id;
  ports_[id].config = config;
  links_[id].name = InterfaceName{config.name};
  return id;
}

void PortSet::free_number(PortId id) {
  spdlog::info("port {}: removed", ports_[id].config.name);
  ports_[id] = {};
  links_[id] = {};
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(workers_.size()); ++worker)
    dispatcher_.send(worker, command::ClearPortCounters{id});
}

std::optional<PortConfig> PortSet::config_for(std::string_view name) const {
  if (const auto own = std::ranges::find(configs_, name, &PortConfig::name);
      own != configs_.end() && !own->is_pattern())
    return *own;
  const auto first_to_match = [&](std::string_view interface) {
    return std::ranges::find_if(configs_, [&](const PortConfig& each) { return each.matches(interface); });
  };
  const auto pattern = first_to_match(name);
  const Link* link = host_.state().links.named(InterfaceName{name});
  if (pattern == configs_.end() || link == nullptr || !can_be_port(*link, pattern->kind)) return std::nullopt;
  // eth1.10 is reached through eth1.
  const bool above_a_port = InterfaceStack{host_.state(), links_}.rests_on(*link, [&](const Link& each) {
    return &each != link && first_to_match(each.name.text()) != configs_.end();
  });
  if (above_a_port) return std::nullopt;
  PortConfig config = *pattern;
  config.name = name;
  return config;
}

void PortSet::match_patterns() {
  if (std::ranges::none_of(configs_, &PortConfig::is_pattern)) return;
  for (const auto& [index, link] : host_.state().links.all()) {
    const auto config = id_of(link.name.text()) == kNoPort ? config_for(link.name.text()) : std::nullopt;
    if (!config) continue;
    if (const PortId id = enrol(*config); id != kNoPort) {
      ports_[id].matched = true;
    } else if (!std::exchange(said_full_, true)) {
      spdlog::error("{} is not made a port: the limit is {} ports", config->name, kMaxPorts);
    }
  }
}

void PortSet::open(const std::vector<PortConfig>& configs, const std::function<void(WorkerId)>& wake,
                   const PortLegacy& legacy) {
  wake_ = wake;
  configs_ = configs;
  for (const PortConfig& config : configs) {
    if (config.is_pattern()) continue;
    const PortId id = enrol(config);
    if (const auto tap = legacy.taps.find(config.name); tap != legacy.taps.end())
      ports_[id].kept_tap = FileDescriptor::copy_of(tap->second.get());
    try {
      open_one(id, legacy.link_expected_by);
    } catch (const std::runtime_error& error) {
      if (!legacy.last_resort) throw;
      note_failure(ports_[id], error);
    }
  }
  host_.catch_up();
  follow_host();
  tick();
}

void PortSet::configure(const std::vector<PortConfig>& configs) {
  if (configs == configs_) return;
  const std::vector<PortConfig> before = configs_;
  std::string refusal;
  try {
    apply(configs);
  } catch (const std::runtime_error& error) {
    refusal = error.what();
  }
  try {
    if (!refusal.empty()) apply(before);
  } catch (const std::runtime_error& error) {
    refusal += fmt::format("; and in going back, {}", error.what());
  }
  for (Entry& entry : ports_) {
    if (entry.config.device.empty()) entry.kept_tap = {};
  }
  host_.catch_up();
  follow_host();
  on_change();
  if (!refusal.empty()) throw InputError{refusal};
}

void PortSet::apply(const std::vector<PortConfig>& configs) {
  configs_ = configs;
  said_full_ = false;
  const auto is_named = [&](const std::string& name) {
    return std::ranges::count(configs, name, &PortConfig::name) != 0;
  };
  for (PortId id = 0; id < static_cast<PortId>(ports_.size()); ++id) {
    Entry& entry = ports_[id];
    if (entry.config.name.empty()) continue;
    const std::optional<PortConfig> wanted = config_for(entry.config.name);
    entry.matched = !is_named(entry.config.name);
    links_[id].leaving = !wanted;
    entry.leaves_at =
        wanted ? kNever : std::min<Instant>(entry.leaves_at, std::chrono::steady_clock::now() + kLeavingTime);
    const bool device_needed = !wanted && !entry.config.device.empty() &&
                               std::ranges::count(configs, entry.config.device, &PortConfig::device) != 0;
    if (device_needed) close_now(id);
    if (!wanted) continue;
    entry.config.host_mbps = wanted->host_mbps;
    if (entry.port) entry.port->limit_host_to(wanted->host_mbps);
    if (*wanted != entry.config) reopen(id, *wanted);
  }
  for (const PortConfig& config : configs) {
    if (config.is_pattern() || id_of(config.name) != kNoPort) continue;
    const PortId id = enrol(config);
    if (id == kNoPort)
      throw std::runtime_error{fmt::format("port {}: the limit is {} ports", config.name, kMaxPorts)};
    open_one(id);
  }
}

void PortSet::reopen(PortId id, const PortConfig& config) {
  constexpr Duration kLinkPatience = 10s;
  Entry& entry = ports_[id];
  close_now(id);
  entry.config = config;
  if (!entry.matched) open_one(id, std::chrono::steady_clock::now() + kLinkPatience);
}

}  // namespace bfdx
