#pragma once

#include "dataplane/os/file_descriptor.h"
#include "dataplane/port/intake.h"
#include "dataplane/port/sieve.h"

namespace bfdx {

/// Tells the XDP filter which frames are this host's.
class XdpIntake {
 public:
  XdpIntake() = default;
  explicit XdpIntake(FileDescriptor map) : map_{std::move(map)} {}

  /// Throws std::system_error.
  void take(const Intake& intake);
  void sift(const std::optional<Sieve>& sieve) const;

 private:
  /// A kind and its bytes.
  using Key = std::pair<unsigned, std::array<std::uint8_t, 16>>;

  static std::vector<Key> keys_of(const Intake& intake);

  FileDescriptor map_;
  std::vector<Key> keys_;
};

}  // namespace bfdx
