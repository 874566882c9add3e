#pragma once

#include "control/api/command_table.h"
#include "dataplane/os/file_descriptor.h"

namespace asio {
class io_context;
}

namespace bfdx {

/// The Unix socket that takes one JSON request per line. Only its owner can connect, and
/// `readers`, a group whose members may only look.
class ControlSocket {
 public:
  /// Throws std::runtime_error unless `path` is free, or holds only a dead daemon's socket.
  static void check_free(const std::string& path);
  /// Whether a daemon listens there.
  static bool is_served(const std::string& path);

  ControlSocket(asio::io_context& io, const std::string& path, const CommandTable& commands,
                std::optional<gid_t> readers);
  ~ControlSocket();
  ControlSocket(const ControlSocket&) = delete;
  ControlSocket& operator=(const ControlSocket&) = delete;

  /// Takes over a client that waits for an answer.
  std::shared_ptr<Client> adopt(FileDescriptor socket);

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace bfdx
