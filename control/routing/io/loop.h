#pragma once

#include <functional>
#include <memory>

#include "control/config/consumer_options.h"

namespace bfdx {

/// Destroying a timer cancels it, even from inside its own call.
class Timer {
 public:
  virtual ~Timer() = default;
  /// Replaces any earlier deadline. kNever cancels.
  virtual void set(Instant deadline) = 0;
  /// kNever once it has expired.
  virtual Instant deadline() const = 0;

  void set_no_later_than(Instant latest) {
    if (latest < deadline()) set(latest);
  }
};

/// A connection that never blocks. Destroying it closes it, even from inside one of its handlers.
class Stream {
 public:
  struct Closure {
    std::string cause;
    bool nobody_listens = false;
  };

  /// None is called from inside a call to the stream.
  struct Handlers {
    std::function<void(std::string_view)> received;
    /// Also if it could not connect. Nothing is heard after this.
    std::function<void(const Closure&)> closed;
    /// Optional: the backlog has gone.
    std::function<void()> drained;
  };

  /// What another process needs to go on with the connection.
  struct Saved {
    int descriptor = -1;  ///< Still the stream's own. Negative: it is not connected.
    std::string unsent;
  };

  virtual ~Stream() = default;
  virtual Saved save() { return {}; }
  /// Writes at once what the socket takes, and keeps the rest. The caller bounds backlog().
  virtual void write(std::string_view bytes) = 0;
  virtual std::size_t backlog() const = 0;
};

/// All that a consumer needs of the outside. Tests supply virtual time and scripted daemons through it.
class Loop {
 public:
  virtual ~Loop() = default;
  virtual Instant now() const = 0;
  virtual std::unique_ptr<Timer> timer(std::function<void()> expired) = 0;
  virtual std::unique_ptr<Stream> connect(const SocketAddress& address, Stream::Handlers handlers) = 0;
  /// The new stream has a copy of the descriptor.
  virtual std::unique_ptr<Stream> resume(const Stream::Saved& saved, Stream::Handlers handlers) = 0;
};

}  // namespace bfdx
