#include "control/cli/doctor.h"

#include <gtest/gtest.h>

#include <fstream>

namespace bfdx::cli {
namespace {

namespace fs = std::filesystem;

/// A two-socket host that is ready for an Intel port on node 1 and a worker on CPU 9.
class Doctor : public testing::Test {
 protected:
  Doctor() {
    put("sys/kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages", "1");
    put("sys/kernel/iommu_groups/0/type", "DMA");
    put(device / "vendor", "0x8086");
    put(device / "numa_node", "1");
    bind("vfio-pci");
    put("sys/devices/system/node/node1/cpulist", "8-15,24-31");
    put("sys/devices/system/cpu/isolated", "1,9-10");
    put("sys/devices/system/cpu/nohz_full", "9");
    put("sys/devices/system/cpu/cpu9/cpufreq/scaling_governor", "performance");
    put("proc/sys/kernel/sched_rt_runtime_us", "-1");
  }
  ~Doctor() override { fs::remove_all(root); }

  void put(const fs::path& path, const std::string& line) const {
    fs::create_directories((root / path).parent_path());
    std::ofstream{root / path} << line << '\n';
  }

  void bind(const std::string& driver) const {
    fs::remove(root / device / "driver");
    fs::create_symlink("../drivers/" + driver, root / device / "driver");
  }

  /// Each check that is not fine, and its remedy.
  std::string complaints() const {
    std::string text;
    for (const Finding& finding : check_host(root, ports, std::array{9U})) {
      if (finding.health == Health::Ok) continue;
      text += finding.check + (finding.health == Health::Fault ? " fault: " : ": ") + finding.remedy + '\n';
    }
    return text;
  }

  void expect_only(const std::string& start) const {
    const std::string text = complaints();
    EXPECT_TRUE(text.starts_with(start) && text.find('\n') == text.size() - 1) << text;
  }

  const fs::path root = testing::TempDir() + "bfdx-doctor-" + std::to_string(getpid());
  const fs::path device = "sys/bus/pci/devices/0000:3b:00.0";
  std::array<PortConfig, 1> ports{{{.name = "wan", .kind = PortKind::Pci, .device = "0000:3b:00.0,arg=1"}}};
};

TEST_F(Doctor, FindsNothingOnAReadyHost) { EXPECT_EQ(complaints(), ""); }

TEST_F(Doctor, Hugepages) {
  put("sys/kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages", "0");
  expect_only("hugepages: sysctl vm.nr_hugepages");
}

TEST_F(Doctor, Iommu) {
  fs::remove_all(root / "sys/kernel/iommu_groups");
  expect_only("IOMMU fault: enable VT-d");
}

TEST_F(Doctor, VfioWithoutAnIommuNeedsHugepages) {
  put("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y");
  expect_only("IOMMU: where there is one");
  put("sys/kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages", "0");
  EXPECT_TRUE(complaints().starts_with("hugepages fault: sysctl")) << complaints();
}

TEST_F(Doctor, ConnectX3IsForXdp) {
  put(device / "vendor", "0x15b3");
  bind("mlx4_core");
  expect_only("driver binding fault: ConnectX-3");
}

TEST_F(Doctor, IntelOnItsKernelDriver) {
  bind("ice");
  expect_only("driver binding fault: modprobe vfio-pci; dpdk-devbind.py --bind=vfio-pci 0000:3b:00.0\n");
}

TEST_F(Doctor, MellanoxKeepsItsKernelDriverAndNeedsNoIommu) {
  fs::remove_all(root / "sys/kernel/iommu_groups");
  put(device / "vendor", "0x15b3");
  expect_only("driver binding fault: Mellanox keeps");
  bind("mlx5_core");
  EXPECT_EQ(complaints(), "");
}

TEST_F(Doctor, AWorkerOnTheOtherSocket) {
  put("sys/devices/system/node/node1/cpulist", "10-15");
  expect_only("NUMA placement: choose workers from CPUs 10-15");
}

TEST_F(Doctor, APatternThatMatchesNothing) {
  ports[0] = {.name = "eth*"};
  expect_only("driver binding: pick a pattern from ip link");
  put("sys/class/net/eth3/mtu", "1500");
  EXPECT_EQ(complaints(), "");
}

TEST_F(Doctor, Isolation) {
  put("sys/devices/system/cpu/isolated", "");
  expect_only("CPU isolation: boot with isolcpus");
}

TEST_F(Doctor, Governor) {
  put("sys/devices/system/cpu/cpu9/cpufreq/scaling_governor", "powersave");
  expect_only("governor: echo performance > /sys/devices/system/cpu/cpu9/");
}

TEST_F(Doctor, Throttling) {
  put("proc/sys/kernel/sched_rt_runtime_us", "950000");
  expect_only("real-time throttling: leave bfdxd");
}

}  // namespace
}  // namespace bfdx::cli
