#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "control/cli/doctor.h"
#include "dataplane/port/drivers.h"
#include "dataplane/port/pci_binding.h"

namespace bfdx::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kWantedHugepageMib = 256;
constexpr std::string_view kMellanox = "0x15b3";

/// Whether a kernel CPU list, such as "2-5,8", has `cpu`.
bool lists(const std::string& list, unsigned cpu) {
  std::istringstream ranges{list};
  for (std::string range; std::getline(ranges, range, ',');) {
    unsigned first = 0;
    unsigned last = 0;
    const int numbers = std::sscanf(range.c_str(), "%u-%u", &first, &last);
    if (numbers >= 1 && cpu >= first && cpu <= (numbers == 2 ? last : first)) return true;
  }
  return false;
}

class Checks {
 public:
  Checks(fs::path root, std::span<const PortConfig> ports, std::span<const unsigned> cpus)
      : root_{std::move(root)}, ports_{ports}, cpus_{cpus} {}

  std::vector<Finding> run() {
    hugepages();
    iommu();
    for (const PortConfig& port : ports_) {
      if (port.is_pattern()) {
        matches_of(port);
      } else {
        binding(port);
        placement(port);
      }
    }
    if (ports_.empty()) add("driver binding", Health::Ok, "no ports to check; name a file with --config");
    for (const unsigned cpu : cpus_) {
      isolation(cpu);
      governor(cpu);
    }
    throttling();
    return std::move(findings_);
  }

 private:
  std::string line_of(const fs::path& path) const {
    std::string line;
    std::ifstream file{root_ / path};
    std::getline(file, line);
    return line;
  }

  std::vector<std::string> names_in(const fs::path& path) const {
    std::vector<std::string> names;
    std::error_code missing;
    for (const auto& entry : fs::directory_iterator{root_ / path, missing})
      names.push_back(entry.path().filename());
    return names;
  }

  static fs::path device_of(const PortConfig& port) {
    return port.kind == PortKind::Pci ? fs::path{"sys/bus/pci/devices"} / port.device_name()
                                      : fs::path{"sys/class/net"} / port.name / "device";
  }
  static fs::path cpu_folder(unsigned cpu) { return fmt::format("sys/devices/system/cpu/cpu{}", cpu); }
  bool needs_vfio(const PortConfig& port) const {
    return port.kind == PortKind::Pci && line_of(device_of(port) / "vendor") != kMellanox;
  }

  void add(std::string check, Health health, std::string finding, std::string remedy = {}) {
    findings_.push_back(
        {std::move(check), health, std::move(finding), health == Health::Ok ? "" : std::move(remedy)});
  }

  void hugepages() {
    std::size_t mib = 0;
    for (const std::string& pool : names_in("sys/kernel/mm/hugepages")) {
      const std::string count = line_of(fs::path{"sys/kernel/mm/hugepages"} / pool / "nr_hugepages");
      mib += std::strtoul(count.c_str(), nullptr, 10) * std::strtoul(&pool[pool.find('-') + 1], nullptr, 10) /
             1024;
    }
    if (mib == 0 && lacks_iommu()) {
      return add("hugepages", Health::Fault, "none is reserved, and a device without an IOMMU needs them",
                 "sysctl vm.nr_hugepages=512");
    }
    add("hugepages", mib >= kWantedHugepageMib ? Health::Ok : Health::Warning,
        fmt::format("{} MiB are reserved", mib),
        "sysctl vm.nr_hugepages=512, or packet buffers are in ordinary memory, which is slower");
  }

  bool lacks_iommu() const {
    return std::ranges::any_of(ports_, [&](const PortConfig& port) {
      return port.kind == PortKind::Pci && needs_physical_addresses(port.device_name(), root_);
    });
  }

  void iommu() {
    if (lacks_iommu()) {
      return add("IOMMU", Health::Warning, "a device runs without one, and can write to any memory",
                 "where there is one, boot with intel_iommu=on iommu=pt, and use vfio-pci in its usual mode");
    }
    if (!names_in("sys/kernel/iommu_groups").empty()) return add("IOMMU", Health::Ok, "it is on");
    if (std::ranges::none_of(ports_, [&](const PortConfig& port) { return needs_vfio(port); })) {
      return add("IOMMU", Health::Ok, "it is off, and no configured port needs it");
    }
    add("IOMMU", Health::Fault, "it is off, and vfio-pci needs it",
        "enable VT-d or AMD-Vi in the firmware, and boot with intel_iommu=on iommu=pt");
  }

  void matches_of(const PortConfig& pattern) {
    std::vector<std::string> names = names_in("sys/class/net");
    std::erase_if(names, [&](const std::string& name) { return !pattern.matches(name); });
    std::ranges::sort(names);
    add("driver binding", names.empty() ? Health::Warning : Health::Ok,
        fmt::format("{}: matches {} interface(s)", pattern.name, names.size()),
        "pick a pattern from ip link");
    PortConfig port = pattern;
    for (const std::string& name : names) {
      port.name = name;
      if (fs::exists(root_ / device_of(port))) placement(port);
    }
  }

  void binding(const PortConfig& port) {
    const auto report = [&](bool fine, const std::string& finding, const std::string& remedy) {
      add("driver binding", fine ? Health::Ok : Health::Fault, fmt::format("{}: {}", port.name, finding),
          remedy);
    };
    if (port.kind == PortKind::Vdev) return report(true, "a virtual device", {});
    if (port.kind != PortKind::Pci) {
      const bool present = fs::exists(root_ / "sys/class/net" / port.name);
      return report(present, present ? "shared with the kernel" : "there is no such interface",
                    "pick a name from ip link");
    }
    const std::string address = port.device_name();
    if (!fs::exists(root_ / device_of(port)))
      return report(false, "there is no device " + address, "find it with lspci -D");
    const std::string driver = kernel_driver_at(address, root_);
    const std::string finding =
        fmt::format("{} is bound to {}", address, driver.empty() ? "no driver" : driver);
    if (needs_vfio(port)) {
      return report(driver == "vfio-pci" || needs_physical_addresses(address, root_), finding,
                    "modprobe vfio-pci; dpdk-devbind.py --bind=vfio-pci " + address);
    }
    if (driver == "mlx4_core") return report(false, finding, std::string{driver_named("net_mlx4").refusal});
    report(driver.starts_with("mlx"), finding,
           "Mellanox keeps its kernel driver: dpdk-devbind.py --bind=mlx5_core " + address);
  }

  void placement(const PortConfig& port) {
    const std::string node = line_of(device_of(port) / "numa_node");
    if (node.empty() || node.starts_with('-'))
      return add("NUMA placement", Health::Ok, port.name + ": on no particular node");
    const std::string local = line_of(fmt::format("sys/devices/system/node/node{}/cpulist", node));
    const auto near = std::ranges::count_if(cpus_, [&](unsigned cpu) { return lists(local, cpu); });
    const auto wanted = port.most_queues(static_cast<std::uint16_t>(cpus_.size()));
    add("NUMA placement", near >= wanted ? Health::Ok : Health::Warning,
        fmt::format("{}: on node {}, with {} of the {} workers", port.name, node, near, cpus_.size()),
        fmt::format("choose workers from CPUs {}, or lower the port's queues", local));
  }

  void isolation(unsigned cpu) {
    if (!fs::exists(root_ / cpu_folder(cpu))) {
      return add("CPU isolation", Health::Fault, fmt::format("there is no CPU {}", cpu),
                 "choose workers from " + line_of("sys/devices/system/cpu/online"));
    }
    const bool isolated = lists(line_of("sys/devices/system/cpu/isolated"), cpu);
    const bool tickless = lists(line_of("sys/devices/system/cpu/nohz_full"), cpu);
    add("CPU isolation", isolated && tickless ? Health::Ok : Health::Warning,
        fmt::format("CPU {} is {}, and {}", cpu, isolated ? "isolated" : "open to other tasks",
                    tickless ? "has no timer tick" : "takes the timer tick"),
        fmt::format("boot with isolcpus=managed_irq,domain,{0} nohz_full={0} rcu_nocbs={0}",
                    fmt::join(cpus_, ",")));
  }

  void governor(unsigned cpu) {
    const fs::path file = cpu_folder(cpu) / "cpufreq/scaling_governor";
    const std::string name = line_of(file);
    add("governor", name.empty() || name == "performance" ? Health::Ok : Health::Warning,
        fmt::format("CPU {} has {}", cpu, name.empty() ? "no frequency scaling" : "the governor " + name),
        "echo performance > /" + file.string());
  }

  void throttling() {
    const std::string runtime = line_of("proc/sys/kernel/sched_rt_runtime_us");
    add("real-time throttling", runtime == "-1" ? Health::Ok : Health::Warning,
        runtime == "-1" ? "it is off" : "it is on, and would stall a real-time worker every second",
        "leave bfdxd at the normal policy, or sysctl kernel.sched_rt_runtime_us=-1 before using chrt");
  }

  fs::path root_;
  std::span<const PortConfig> ports_;
  std::span<const unsigned> cpus_;
  std::vector<Finding> findings_;
};

}  // namespace

std::vector<Finding> check_host(const fs::path& root, std::span<const PortConfig> ports,
                                std::span<const unsigned> cpus) {
  return Checks{root, ports, cpus}.run();
}

}  // namespace bfdx::cli
