#pragma once

#include "control/routing/bird/bird_signature.h"
#include "control/routing/io/command_channel.h"

namespace bfdx {

struct BirdLine {
  unsigned code = 0;  ///< A continuation line has that of the line before.
  std::string text;   ///< Without the code and the one character after it. Indentation is kept.

  /// Whether it says that bfdx has disabled a protocol.
  bool is_signature() const;
};

/// A line with a code of 8000 or more makes it Fault::Refused.
struct BirdReply : Outcome {
  std::vector<BirdLine> lines;

  bool has(unsigned code) const;
  /// Such as "BIRD 3.1", from the reply to `show status`. Empty if it is not there.
  std::string version() const;
};

/// Splits a whole reply into lines. Asynchronous ones are left out.
BirdReply parse_bird_reply(std::string_view text);

/// Runs commands on BIRD's control socket, as birdc does. See CommandChannel for the rules.
/// Put a protocol's name in double quotes, after checking it with is_bird_name().
class BirdClient : private CommandChannel {
 public:
  BirdClient(Loop& loop, std::string path, CommandLimits limits = {});

  void request(std::string_view command, std::function<void(BirdReply)> done);

  using CommandChannel::connected;
  using CommandChannel::connections;
  using CommandChannel::path;
  using CommandChannel::waiting;
};

}  // namespace bfdx
