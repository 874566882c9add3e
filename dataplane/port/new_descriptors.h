#pragma once

#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <vector>

namespace bfdx {

/// Finds the descriptors of one kind that a DPDK driver opens, since it does not tell.
class NewDescriptors {
 public:
  static NewDescriptors sockets(int family) {
    return NewDescriptors{[family](const std::filesystem::path& entry) {
      int found = 0;
      socklen_t size = sizeof found;
      return getsockopt(std::stoi(entry.filename()), SOL_SOCKET, SO_DOMAIN, &found, &size) == 0 &&
             found == family;
    }};
  }

  static NewDescriptors bpf_objects() {
    return NewDescriptors{[](const std::filesystem::path& entry) {
      std::error_code closed;
      const std::string kind = std::filesystem::read_symlink(entry, closed);
      return kind.starts_with("anon_inode:bpf-") || kind == "anon_inode:btf";
    }};
  }

  /// Those opened since construction, in order.
  std::vector<int> found() const {
    std::vector<int> added;
    std::ranges::set_difference(list(), before_, std::back_inserter(added));
    return added;
  }

 private:
  using Test = std::function<bool(const std::filesystem::path&)>;

  explicit NewDescriptors(Test is_of_kind) : is_of_kind_{std::move(is_of_kind)}, before_{list()} {}

  std::vector<int> list() const {
    std::vector<int> descriptors;
    for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd"}) {
      if (is_of_kind_(entry.path())) descriptors.push_back(std::stoi(entry.path().filename()));
    }
    std::ranges::sort(descriptors);
    return descriptors;
  }

  Test is_of_kind_;
  std::vector<int> before_;
};

}  // namespace bfdx
