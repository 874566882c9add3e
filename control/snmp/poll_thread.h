#pragma once

#include "control/routing/io/command_channel.h"

namespace bfdx {

/// Spaces out work so that it takes at most a tenth of the time of a daemon, whose main loop does it.
class PollPace {
 public:
  bool is_due(Instant now, Duration interval) const { return now >= next(interval); }
  Instant next(Duration interval) const {
    return ended_ ? *ended_ + std::max(interval, 9 * took_) : Instant{};
  }
  void done(Instant started, Instant now) {
    took_ = now - started;
    ended_ = now;
  }

 private:
  std::optional<Instant> ended_;
  Duration took_{};
};

/// Polls one daemon on a thread of its own, where waiting and parsing delay nobody.
class PollThread {
 public:
  class Subject {
   public:
    virtual ~Subject() = default;
    /// Throws CommandFailure or InputError.
    virtual void poll() = 0;
    /// `dead`: nobody listens. Otherwise its state is unknown.
    virtual void lost(bool dead) = 0;
  };

  /// `name` is the daemon's, for the log.
  PollThread(std::string name, Duration interval);
  ~PollThread();
  PollThread(const PollThread&) = delete;
  PollThread& operator=(const PollThread&) = delete;

  Loop& loop();
  void start(std::unique_ptr<Subject> subject);
  /// From any thread: something has happened, so poll soon.
  void hasten();

  /// From inside poll(). `Client` is a VtyClient or a BirdClient on loop().
  template <typename Reply, typename Client>
  Reply ask(Client& client, std::string_view command) {
    std::optional<Reply> reply;
    client.request(command, [&reply](Reply given) { reply = std::move(given); });
    while (!reply) run_one(kNever);
    if (!reply->ok()) throw CommandFailure{*reply};
    return std::move(*reply);
  }

 private:
  struct State;
  /// Unwinds the thread if it is to stop.
  void run_one(Instant deadline);
  void poll_once();
  void run();

  std::unique_ptr<State> state_;
};

}  // namespace bfdx
