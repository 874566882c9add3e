#pragma once

#include <vector>

#include "dataplane/os/file_descriptor.h"
#include "dataplane/protocol/address.h"

namespace bfdx {

/// An ICMP error about a control packet.
struct Refusal {
  enum class Kind : std::uint8_t { NoListener, Filtered, NoRoute };

  Kind kind = Kind::NoListener;
  IpAddress peer;
  std::uint16_t source_port = 0;
};

/// `message` starts at the ICMP header.
std::optional<Refusal> parse_refusal(Family family, Bytes message);

/// Reads the "destination unreachable" messages that the kernel gets, whatever the mode of the port.
class IcmpErrors {
 public:
  IcmpErrors();
  /// A bounded number. It does not wait.
  std::vector<Refusal> take() const;

 private:
  FileDescriptor v4_;
  FileDescriptor v6_;
};

}  // namespace bfdx
