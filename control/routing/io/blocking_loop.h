#pragma once

#include "control/routing/io/command_channel.h"

namespace bfdx {

/// For a thread that has nothing to do but wait for a daemon's answer.
class BlockingLoop {
 public:
  BlockingLoop();
  ~BlockingLoop();
  BlockingLoop(const BlockingLoop&) = delete;
  BlockingLoop& operator=(const BlockingLoop&) = delete;

  Loop& loop();

  /// `Client` is a VtyClient or a BirdClient on loop(). Throws CommandFailure.
  template <typename Reply, typename Client>
  Reply ask(Client& client, std::string_view command) {
    std::optional<Reply> reply;
    client.request(command, [&reply](Reply given) { reply = std::move(given); });
    while (!reply) run_one();
    if (!reply->ok()) throw CommandFailure{*reply};
    return std::move(*reply);
  }

 private:
  struct State;
  void run_one();

  std::unique_ptr<State> state_;
};

}  // namespace bfdx
