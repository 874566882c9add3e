#include "dataplane/port/eal.h"

#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <sched.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "dataplane/os/cpus.h"
#include "dataplane/port/pci_binding.h"

namespace bfdx {
namespace {

constexpr std::size_t kMostErrorText = 600;

std::mutex errors_mutex;
std::string errors;

/// Keeps DPDK's messages for the sentence that reports a failure. A driver may log from a worker, which must
/// not wait for a lock, so those messages are left to the counters.
ssize_t collect_error(void* /*cookie*/, const char* text, std::size_t size) {
  const unsigned lcore = rte_lcore_id();
  if (lcore != LCORE_ID_ANY && lcore != 0) return static_cast<ssize_t>(size);
  const std::lock_guard lock{errors_mutex};
  if (errors.size() < kMostErrorText) errors.append(text, size);
  return static_cast<ssize_t>(size);
}

std::size_t free_hugepage_mib() {
  std::size_t total_kib = 0;
  std::error_code missing;
  for (const auto& pool : std::filesystem::directory_iterator{"/sys/kernel/mm/hugepages", missing}) {
    const std::string name = pool.path().filename();  // hugepages-2048kB
    std::size_t pages = 0;
    std::ifstream{pool.path() / "free_hugepages"} >> pages;
    total_kib += pages * std::strtoul(name.c_str() + name.find('-') + 1, nullptr, 10);
  }
  return total_kib / 1024;
}

std::string lcore_map(const std::vector<unsigned>& workers) {
  const std::vector<unsigned> allowed = allowed_cpus();
  for (const unsigned cpu : workers) {
    cpu_set_t before;
    // An isolated CPU is outside the inherited mask, yet fine. Only the kernel can tell.
    sched_getaffinity(0, sizeof before, &before);
    if (!pin_to(cpu)) {
      throw std::runtime_error{
          fmt::format("CPU {} does not exist or is closed to this process; choose workers from {}", cpu,
                      fmt::join(allowed, ", "))};
    }
    sched_setaffinity(0, sizeof before, &before);
  }
  std::vector<unsigned> others;
  std::ranges::copy_if(allowed, std::back_inserter(others),
                       [&](unsigned cpu) { return std::ranges::find(workers, cpu) == workers.end(); });
  std::string map = fmt::format("0@({})", fmt::join(others.empty() ? allowed : others, ","));
  for (std::size_t i = 0; i < workers.size(); ++i) map += fmt::format(",{}@{}", i + 1, workers[i]);
  return map;
}

}  // namespace

Eal::Eal(const EalOptions& options)
    : worker_cpus_{options.worker_cpus},
      hugepages_{free_hugepage_mib() >= options.memory_mib},
      reaches_pci_{!options.pci.empty() || hugepages_} {
  // With no shared files, any number of daemons can run side by side.
  std::vector<std::string> arguments{"bfdx", "--lcores", lcore_map(options.worker_cpus), "--no-telemetry",
                                     "--log-level=error"};
  if (hugepages_) {
    arguments.emplace_back("--in-memory");
  } else {
    arguments.insert(arguments.end(), {"--no-huge", "--no-shconf", "-m",
                                       std::to_string(options.memory_mib + options.spare_mib)});
  }
  if (reaches_pci_) {
    // Allowing one address that no device has keeps DPDK off every device that we do not probe.
    arguments.insert(arguments.end(), {"--allow", "ffff:ff:1f.7"});
  } else {
    arguments.emplace_back("--no-pci");
  }
  for (const std::string& address : options.pci) {
    if (!needs_physical_addresses(address)) continue;
    if (!hugepages_) {
      throw std::runtime_error{fmt::format(
          "{} has no IOMMU, so it needs hugepages, and under {} MiB are free; run: sysctl vm.nr_hugepages={}",
          address, options.memory_mib, options.memory_mib / 2 + 32)};
    }
    // DPDK would choose by the devices that it is allowed at the start.
    arguments.emplace_back("--iova-mode=pa");
    break;
  }
  arguments.insert(arguments.end(), options.extra_arguments.begin(), options.extra_arguments.end());

  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  FILE* log = fopencookie(nullptr, "w", {.write = collect_error});  // DPDK keeps it until the process ends.
  rte_openlog_stream(log);
  if (rte_eal_init(static_cast<int>(arguments.size()), pointers.data()) < 0) {
    throw std::runtime_error{fmt::format("DPDK did not start ({}); check eal_args and the free memory: {}",
                                         rte_strerror(rte_errno), take_errors())};
  }
  rte_openlog_stream(log);
  take_errors();
}

Eal::~Eal() { rte_eal_cleanup(); }

int Eal::node_of_worker(std::size_t worker) const {
  return static_cast<int>(rte_lcore_to_socket_id(static_cast<unsigned>(worker + 1)));
}

std::string Eal::take_errors() {
  const std::lock_guard lock{errors_mutex};
  std::string text = std::exchange(errors, {});
  while (text.ends_with('\n')) text.pop_back();
  std::ranges::replace(text, '\n', ' ');
  return text;
}

}  // namespace bfdx
