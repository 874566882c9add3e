// The limits of every profile of the model NIC, which are too many for system tests.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "dataplane/os/cpus.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/eth_device.h"
#include "tests/model/profiles.h"

namespace bfdx {
namespace {

TEST(ModelNic, EveryProfileStartsWithAnyNumberOfWorkersAndAnyQueueSize) {
  std::string folder = std::filesystem::temp_directory_path() / "bfdx-model-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  setenv("MODEL_NICS", folder.c_str(), 1);
  const Eal eal{{.worker_cpus = worker_cpus({}), .spare_mib = 256}};
  for (const model::Profile& profile : model::kProfiles) {
    if (profile.flows == model::Flows::Mlx4) continue;
    std::ofstream{folder + "/nic"} << profile.name << " -";
    for (const auto& [workers, queue_size] :
         std::vector<std::pair<std::uint16_t, std::uint16_t>>{{1, 32768}, {3, 64}, {5, 128}, {24, 64}}) {
      SCOPED_TRACE(testing::Message{} << profile.name << ", " << workers << " workers, " << queue_size);
      EthDevice device{std::string{"nic"}};
      EXPECT_EQ(device.driver().bifurcated, profile.flows != model::Flows::None);
      EXPECT_EQ(device.driver().is_virtual_function(), profile.vf);
      device.start({workers, queue_size});
      const std::vector<QueueBinding> queues = device.bindings();
      EXPECT_GT(2 * queues.size(), std::min({workers, profile.queues, profile.granted_queues}));
      EXPECT_GT(queues.front().depth, profile.refill_above);
      EXPECT_TRUE(queues.front().verifies_checksums);
    }
  }
  std::ifstream log{folder + "/nic.log"};
  for (std::string line; std::getline(log, line);) EXPECT_FALSE(line.starts_with("fault")) << line;
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace bfdx
