#pragma once

#include "control/api/command_table.h"
#include "control/registry/engine.h"

namespace bfdx {

/// The "capture" command: it streams the workers' frames to one client at a time.
class Capture {
 public:
  Capture(asio::io_context& io, CommandTable& commands, const Config& config, Engine& engine);

 private:
  void start(Section& request, const std::shared_ptr<Client>& client);
  void pass_on();
  void end();

  const Config& config_;
  Engine& engine_;
  std::shared_ptr<Client> client_;
  std::vector<std::shared_ptr<Wiretap>> taps_;
  Instant next_tally_{};
  Alarm passing_;
};

}  // namespace bfdx
