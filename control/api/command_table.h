#pragma once

#include <functional>
#include <map>
#include <memory>

#include "control/base/section.h"

namespace bfdx {

/// One connection to the control socket. Nothing here blocks, and all of it is harmless once the client has
/// gone.
class Client {
 public:
  virtual ~Client() = default;

  enum class Role : std::uint8_t {
    Daemon,  ///< Another part of bfdxd.
    Operator,
    Reader,  ///< It may only look.
  };
  virtual Role role() const { return Role::Daemon; }
  /// Unique while the daemon runs, and never zero.
  virtual std::uint32_t id() const = 0;

  // Every request gets exactly one of these, now or later. The next request is read after it.
  void reply(const Value& result) { reply_json(format_json(result)); }
  virtual void reply_json(std::string_view result) = 0;
  virtual void refuse(std::string_view error) = 0;
  /// Queues the next piece of a long result, which reply_json() ends. Lines of a stream wait until then.
  virtual void reply_in_part(std::string_view piece) = 0;

  /// Queues a line of a stream, which the caller has ended with a newline. flush() sends what is queued.
  virtual void send(std::string_view line) = 0;
  virtual void flush() = 0;
  /// Bytes that the client has not taken yet. A stream must bound them.
  virtual std::size_t backlog() const = 0;
  /// Runs `action` in a later turn of the event loop, once all that can be sent has been, unless the client
  /// goes first.
  virtual void when_drained(std::function<void()> action) = 0;

  /// Runs `action` in a turn of its own once the connection has ended. It also keeps the connection open
  /// after the client has finished sending.
  virtual void on_close(std::function<void()> action) = 0;
  /// For a daemon that leaves the answer to its successor. Negative once the client has gone.
  virtual int descriptor() = 0;
  /// Ends the connection once the backlog has been sent.
  virtual void close_when_drained() = 0;
};

/// The requests that the control socket knows, by their "command".
class CommandTable {
 public:
  /// Reads the request's other keys and calls finish(), then replies. Throwing InputError refuses the
  /// request.
  using Handler = std::function<void(Section& request, const std::shared_ptr<Client>& client)>;

  /// `catch_up` runs before each handler.
  explicit CommandTable(std::function<void()> catch_up) : catch_up_{std::move(catch_up)} {}

  void add(std::string name, Handler handler) { handlers_[std::move(name)] = std::move(handler); }
  /// `line` is one JSON object.
  void run(std::string_view line, const std::shared_ptr<Client>& client) const;

 private:
  std::function<void()> catch_up_;
  std::map<std::string, Handler, std::less<>> handlers_;
};

}  // namespace bfdx
