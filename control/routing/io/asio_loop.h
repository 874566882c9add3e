#pragma once

#include "control/routing/io/loop.h"

namespace asio {
class io_context;
}

namespace bfdx {

/// Real time and real sockets. It holds no state, so any number may share one io_context.
class AsioLoop final : public Loop {
 public:
  explicit AsioLoop(asio::io_context& io) : io_{io} {}

  Instant now() const override { return std::chrono::steady_clock::now(); }
  std::unique_ptr<Timer> timer(std::function<void()> expired) override;
  std::unique_ptr<Stream> connect(const SocketAddress& address, Stream::Handlers handlers) override;
  std::unique_ptr<Stream> resume(const Stream::Saved& saved, Stream::Handlers handlers) override;

 private:
  asio::io_context& io_;
};

}  // namespace bfdx
