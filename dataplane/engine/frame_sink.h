#pragma once

#include <cstdint>

#include "dataplane/engine/wiretap.h"

namespace bfdx {

/// The transmit side of a worker's queues, for the paths that are not compiled into its loop.
class FrameSink {
 public:
  virtual ~FrameSink() = default;

  /// Queues a frame of `size` bytes for the caller to fill in before the next call. The buffer has room for
  /// FrameRing::kMaxFrame bytes at least, and for the port's MTU. Null if there is none, which the sink has
  /// counted.
  virtual std::uint8_t* append(PortId port, std::size_t size) = 0;
  /// The longest frame that append() can take.
  virtual std::size_t room(PortId /*port*/) const { return FrameRing::kMaxFrame; }
  /// To be shown what is sent, unless it is null.
  virtual void use_tap(Wiretap* /*tap*/) {}
};

}  // namespace bfdx
