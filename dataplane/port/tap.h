#pragma once

#include <string>

#include "dataplane/os/file_descriptor.h"
#include "dataplane/protocol/address.h"

namespace bfdx {

/// A TAP interface, up and without carrier. One that the operator has made persistent is taken over with its
/// addresses. Any other ends with this object.
class Tap {
 public:
  /// Throws std::runtime_error with a sentence that says what to do.
  Tap(const std::string& name, const MacAddress& mac);
  /// Takes over one that an earlier daemon made, and changes nothing about it.
  explicit Tap(FileDescriptor inherited) : fd_{std::move(inherited)} {}

  /// Never blocks.
  int fd() const { return fd_.get(); }
  MacAddress mac() const;
  void set_carrier(bool carrier) const;

 private:
  FileDescriptor fd_;
};

}  // namespace bfdx
