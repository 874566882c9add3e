#pragma once

#include <algorithm>
#include <list>
#include <map>
#include <utility>

#include "control/routing/io/loop.h"

namespace bfdx::testing {

/// The daemon's end of a connection.
struct FakeSocket {
  Stream::Handlers handlers;
  bool open = true;
  bool frozen = false;  ///< What bfdx writes stays in its backlog.
  std::string unread;

  std::string take() { return std::exchange(unread, {}); }
  void send(std::string_view bytes) const {
    if (open) handlers.received(bytes);
  }
  void close(bool nobody_listens = false) {
    if (std::exchange(open, false)) handlers.closed({nobody_listens ? "refused" : "closed", nobody_listens});
  }
  std::string thaw() {
    frozen = false;
    std::string backlog = take();
    if (open && handlers.drained) handlers.drained();
    return backlog + take();
  }
};

/// Virtual time, and daemons that are functions.
class FakeLoop final : public Loop {
 public:
  /// Called on each turn of the loop for each open connection; `fresh` on its first.
  using Daemon = std::function<void(FakeSocket& socket, bool fresh)>;

  Instant now() const override { return now_; }

  std::unique_ptr<Timer> timer(std::function<void()> expired) override {
    return std::make_unique<FakeTimer>(alarms_.emplace_back(Alarm{std::move(expired)}));
  }

  std::unique_ptr<Stream> connect(const SocketAddress& address, Stream::Handlers handlers) override {
    links_.push_back({{std::move(handlers)}, address.path});
    busy_ = true;
    return std::make_unique<FakeStream>(links_.back().socket, busy_, static_cast<int>(links_.size() - 1));
  }

  /// The connection then outlives the stream that it came from.
  std::unique_ptr<Stream> resume(const Stream::Saved& saved, Stream::Handlers handlers) override {
    FakeSocket& socket = std::next(links_.begin(), saved.descriptor)->socket;
    socket.handlers = std::move(handlers);
    socket.open = true;
    return std::make_unique<FakeStream>(socket, busy_, saved.descriptor);
  }

  void listen(const std::string& path, Daemon daemon) { daemons_[path] = std::move(daemon); }

  void kill(const std::string& path) {
    daemons_.erase(path);
    for (FakeSocket* socket : sockets(path)) socket->close();
  }

  /// The open ones, oldest first.
  std::vector<FakeSocket*> sockets(const std::string& path) {
    std::vector<FakeSocket*> found;
    for (Link& link : links_) {
      if (link.path == path && link.socket.open) found.push_back(&link.socket);
    }
    return found;
  }

  void run_for(Duration duration = {}) {
    const Instant end = now_ + duration;
    for (;;) {
      run_daemons();
      const auto next = std::ranges::min_element(alarms_, {}, &Alarm::deadline);
      if (next == alarms_.end() || next->deadline > end) break;
      now_ = std::max(now_, std::exchange(next->deadline, kNever));
      next->expired();
    }
    now_ = end;
  }

 private:
  struct Alarm {
    std::function<void()> expired;
    Instant deadline = kNever;
  };
  struct Link {
    FakeSocket socket;
    std::string path;
    bool fresh = true;
  };

  struct FakeTimer final : Timer {
    explicit FakeTimer(Alarm& target) : alarm{target} {}
    ~FakeTimer() override { alarm.deadline = kNever; }
    void set(Instant deadline) override { alarm.deadline = deadline; }
    Instant deadline() const override { return alarm.deadline; }
    Alarm& alarm;
  };

  struct FakeStream final : Stream {
    FakeStream(FakeSocket& target, bool& flag, int position) : socket{target}, busy{flag}, number{position} {}
    Saved save() override { return {number}; }
    ~FakeStream() override { socket.open = false; }
    void write(std::string_view bytes) override {
      socket.unread.append(bytes);
      busy = true;
    }
    std::size_t backlog() const override { return socket.frozen ? socket.unread.size() : 0; }
    FakeSocket& socket;
    bool& busy;
    int number;
  };

  void run_daemons() {
    do {
      busy_ = false;
      for (Link& link : links_) {
        if (!link.socket.open || link.socket.frozen) continue;
        const auto daemon = daemons_.find(link.path);
        if (daemon == daemons_.end()) {
          link.socket.close(true);
        } else {
          daemon->second(link.socket, std::exchange(link.fresh, false));
        }
      }
    } while (busy_);
  }

  Instant now_{1h};
  bool busy_ = false;
  // Never shortened, so that a handler outlives the timer or stream that it destroys.
  std::list<Alarm> alarms_;
  std::list<Link> links_;
  std::map<std::string, Daemon> daemons_;
};

/// An FRR daemon's vty socket that answers each command with `answer`'s text.
inline FakeLoop::Daemon vty_daemon(std::function<std::string(const std::string&)> answer) {
  return [answer = std::move(answer)](FakeSocket& socket, bool) {
    std::string command = socket.take();
    if (command.empty()) return;
    command.pop_back();
    socket.send((command == "enable" ? "" : answer(command)) + std::string(4, '\0'));
  };
}

/// BIRD's control socket. `answer` gives whole replies, with their codes.
inline FakeLoop::Daemon bird_daemon(std::function<std::string(const std::string&)> answer) {
  return [answer = std::move(answer)](FakeSocket& socket, bool fresh) {
    if (fresh) socket.send("0001 BIRD 2.0.12 ready.\n");
    std::string command = socket.take();
    if (command.empty()) return;
    command.pop_back();
    socket.send(answer(command));
  };
}

}  // namespace bfdx::testing
