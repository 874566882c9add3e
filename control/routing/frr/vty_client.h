#pragma once

#include "control/routing/io/command_channel.h"

namespace bfdx {

/// A status other than success is Fault::Refused. FRR also reports some errors as text, with success.
struct VtyReply : Outcome {
  std::string text;
};

/// Runs commands on one FRR daemon, in enable mode, as vtysh does. See CommandChannel for the rules.
class VtyClient : private CommandChannel {
 public:
  /// `path` is such as FrrOptions::vty_path("bgpd").
  VtyClient(Loop& loop, std::string path, CommandLimits limits = {});

  void request(std::string_view command, std::function<void(VtyReply)> done);

  using CommandChannel::connected;
  using CommandChannel::connections;
  using CommandChannel::path;
  using CommandChannel::waiting;
};

}  // namespace bfdx
