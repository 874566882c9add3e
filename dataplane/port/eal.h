#pragma once

#include <string>
#include <vector>

namespace bfdx {

struct EalOptions {
  std::vector<unsigned> worker_cpus;
  std::size_t memory_mib = 64;
  std::size_t spare_mib =
      0;  ///< For ports that come later. Hugepages need none, as they are taken on demand.
  std::vector<std::string> pci;  ///< The addresses of the devices that will be probed.
  std::vector<std::string> extra_arguments;
};

/// DPDK's runtime. Worker n is lcore n + 1. The calling thread, and every thread that it starts, is kept off
/// the workers' CPUs if there is any other. A process can have only one, once.
class Eal {
 public:
  /// Throws std::runtime_error with a sentence that says what to do.
  explicit Eal(const EalOptions& options);
  ~Eal();
  Eal(const Eal&) = delete;
  Eal& operator=(const Eal&) = delete;

  bool uses_hugepages() const { return hugepages_; }
  bool reaches_pci() const { return reaches_pci_; }
  const std::vector<unsigned>& worker_cpus() const { return worker_cpus_; }
  int node_of_worker(std::size_t worker) const;

  /// The errors that DPDK has logged since the last call, on one line.
  static std::string take_errors();

 private:
  std::vector<unsigned> worker_cpus_;
  bool hugepages_;
  bool reaches_pci_;
};

}  // namespace bfdx
