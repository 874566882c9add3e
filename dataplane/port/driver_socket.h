#pragma once

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

namespace bfdx {

/// A socket that a driver has opened, and should close. DPDK 22.11's af_xdp leaves it open and mapped, which
/// keeps the NIC's queue from being bound again. So this closes whatever is left of it.
class DriverSocket {
 public:
  explicit DriverSocket(int fd) : fd_{fd}, inode_{inode_of(fd)} {}
  DriverSocket(const DriverSocket&) = delete;
  DriverSocket& operator=(const DriverSocket&) = delete;

  ~DriverSocket() {
    if (inode_ == 0 || inode_of(fd_) != inode_) return;
    const std::string name = fmt::format("socket:[{}]", inode_);
    std::ifstream maps{"/proc/self/maps"};
    for (std::string line; std::getline(maps, line);) {
      std::uintptr_t start = 0;
      std::uintptr_t end = 0;
      char dash = 0;
      if (line.ends_with(name) && std::istringstream{line} >> std::hex >> start >> dash >> end)
        munmap(reinterpret_cast<void*>(start), end - start);
    }
    close(fd_);
  }

 private:
  static ino_t inode_of(int fd) {
    struct stat status = {};
    return fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
  }

  int fd_;
  ino_t inode_;
};

}  // namespace bfdx
