#pragma once

#include <optional>

#include "control/base/value.h"
#include "dataplane/os/file_descriptor.h"
#include "dataplane/protocol/time.h"

namespace bfdx::cli {

/// A blocking connection to bfdxd. Every failure, a refusal included, throws std::runtime_error.
class DaemonLink {
 public:
  /// `patience` bounds the wait for each reply.
  explicit DaemonLink(const std::string& socket_path, Duration patience = 60s);

  /// The result, as JSON.
  std::string ask_json(const Value& request);
  Value ask(const Value& request) { return parse_json(ask_json(request)); }
  /// Waits as long as it takes for the next line of a stream.
  std::string next_line() { return read_line(-1); }

 private:
  std::string read_line(int timeout_ms);

  Duration patience_;
  FileDescriptor socket_;
  std::string input_;
};

Value request_for(std::string_view command);

}  // namespace bfdx::cli
