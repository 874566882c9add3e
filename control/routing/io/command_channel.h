#pragma once

#include <deque>

#include "control/routing/io/loop.h"

namespace bfdx {

enum class Fault : std::uint8_t {
  None,
  Absent,    ///< Nobody listens on the socket.
  Lost,      ///< The connection failed. The command may have run.
  Timeout,   ///< The command may yet run.
  Nonsense,  ///< The reply was malformed or too large.
  Refused,   ///< The daemon answered with an error.
};

/// How a command ended.
struct Outcome {
  Fault fault = Fault::None;
  std::string error;  ///< The cause, safe to print. Empty on success.

  bool ok() const { return fault == Fault::None; }
};

/// A command that a daemon did not answer, or refused.
struct CommandFailure : std::runtime_error {
  explicit CommandFailure(const Outcome& outcome) : runtime_error{outcome.error}, fault{outcome.fault} {}
  Fault fault;
};

struct CommandLimits {
  Duration timeout = 5s;  ///< For each command, from when its turn comes.
  std::size_t max_reply = 16 << 20;
};

/// Commands to a daemon's Unix socket, one at a time and in order. It connects when it has one to send.
/// A fault closes the connection and fails every waiting command; the next one connects again.
class CommandChannel {
 public:
  struct Dialect {
    std::string_view opening;  ///< Sent on connecting. One reply comes before the first command, in any case.
    char terminator;
    /// The size of the reply at the start of `input`, or 0. The first `seen` bytes held no whole reply.
    std::size_t (*reply_size)(std::string_view input, std::size_t seen);
    bool (*is_welcome)(std::string_view reply);
  };
  using Handler = std::function<void(Outcome outcome, std::string reply)>;

  CommandChannel(Loop& loop, std::string path, const Dialect& dialect, CommandLimits limits);

  /// `done` is called once, later, unless the channel is destroyed first; it may destroy the channel.
  /// Throws InputError for a command that is too long, or has a control character and so could be two.
  void request(std::string_view command, Handler done);

  const std::string& path() const { return path_; }
  bool connected() const { return welcomed_; }
  /// Rises with each new connection: the daemon may have restarted.
  std::uint64_t connections() const { return connections_; }
  std::size_t waiting() const { return queue_.size(); }

 private:
  struct Request {
    std::string line;
    Handler done;
  };

  void start_next();
  void received(std::string_view bytes);
  void fail(Fault fault, const std::string& cause);

  Loop& loop_;
  std::string path_;
  Dialect dialect_;
  CommandLimits limits_;
  std::deque<Request> queue_;  ///< The first is under way.
  std::string input_;
  bool welcomed_ = false;
  std::uint64_t connections_ = 0;
  std::unique_ptr<Stream> stream_;
  std::unique_ptr<Timer> deadline_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace bfdx
