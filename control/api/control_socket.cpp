#include "control/api/control_socket.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "control/api/connection.h"
#include "control/base/alarm.h"
#include "control/base/text.h"

namespace bfdx {
namespace {

using Protocol = asio::local::stream_protocol;

constexpr std::size_t kMostClients = 256;
/// So that they cannot keep an operator out.
constexpr std::ptrdiff_t kMostReaders = 64;

[[noreturn]] void fail(const std::string& path, std::string_view advice) {
  throw std::runtime_error{fmt::format("control socket {}: {}", printable(path), advice)};
}

}  // namespace

class ControlSocket::Listener {
 public:
  Listener(asio::io_context& io, const std::string& path, const CommandTable& commands,
           std::optional<gid_t> readers)
      : path_{path},
        commands_{commands},
        has_readers_{readers.has_value()},
        acceptor_{io, Protocol{}},
        retry_{io, [this] { accept(); }} {
    unlink(path.c_str());
    std::error_code error;
    acceptor_.bind(path, error);
    // Before it listens, so that nobody else can get in first.
    if (!error && readers && lchown(path.c_str(), geteuid(), *readers) != 0)
      fail(path,
           "it cannot be given to read_group; run as root, with CAP_CHOWN, or as a member of that group");
    if (!error && chmod(path.c_str(), readers ? 0660 : 0600) != 0) error = {errno, std::generic_category()};
    if (!error) acceptor_.listen(asio::socket_base::max_listen_connections, error);
    if (error) fail(path, error.message() + "; run as root, or set another socket in [daemon]");
    accept();
  }

  ~Listener() {
    unlink(path_.c_str());
    for (const auto& [id, connection] : connections_) connection->abandon();
  }

  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  std::shared_ptr<Client> adopt(FileDescriptor socket) {
    const auto connection = make_connection({acceptor_.get_executor(), Protocol{}, socket.release()});
    return connections_[connection->id()] = connection;
  }

 private:
  Client::Role role_of(Protocol::socket& socket) const {
    ucred peer{};
    socklen_t size = sizeof peer;
    const bool known = getsockopt(socket.native_handle(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
    const bool privileged = known && (peer.uid == 0 || peer.uid == geteuid());
    return privileged || !has_readers_ ? Client::Role::Operator : Client::Role::Reader;
  }

  /// Empty if there is room for one more.
  std::string limit_reached(Client::Role role) const {
    if (connections_.size() >= kMostClients)
      return fmt::format("the limit of {} clients is reached", kMostClients);
    const auto is_reader = [](const auto& entry) { return entry.second->role() == Client::Role::Reader; };
    if (role == Client::Role::Reader && std::ranges::count_if(connections_, is_reader) >= kMostReaders)
      return fmt::format("the limit of {} clients from read_group is reached", kMostReaders);
    return {};
  }

  std::shared_ptr<Connection> make_connection(Protocol::socket socket) {
    const Client::Role role = role_of(socket);
    const std::uint32_t id = ++last_id_;
    return std::make_shared<Connection>(std::move(socket), id, role, commands_,
                                        [this, id] { connections_.erase(id); });
  }

  void accept() {
    acceptor_.async_accept([this](std::error_code error, Protocol::socket socket) {
      if (error == asio::error::operation_aborted) return;
      if (error) return retry_.within(100ms);  // Out of descriptors, perhaps.
      fcntl(socket.native_handle(), F_SETFD, FD_CLOEXEC);
      const auto connection = make_connection(std::move(socket));
      if (const std::string limit = limit_reached(connection->role()); limit.empty()) {
        connections_[connection->id()] = connection;
        connection->start();
      } else {
        connection->refuse(limit);
        connection->abandon();
      }
      accept();
    });
  }

  std::string path_;
  const CommandTable& commands_;
  bool has_readers_;
  Protocol::acceptor acceptor_;
  Alarm retry_;
  std::map<std::uint32_t, std::shared_ptr<Connection>> connections_;
  std::uint32_t last_id_ = 0;
};

void ControlSocket::check_free(const std::string& path) {
  const std::filesystem::path directory = std::filesystem::absolute(path).parent_path();
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error || access(directory.c_str(), W_OK) != 0) {
    fail(path, "its directory cannot be written; run as root, or set another socket in [daemon]");
  }
  const auto status = std::filesystem::symlink_status(path, error);
  if (!exists(status)) return;
  if (!is_socket(status))
    fail(path, "another kind of file is there; move it, or set another socket in [daemon]");
  if (is_served(path))
    fail(path, "it is in use; stop the daemon that has it, or set another socket in [daemon]");
}

bool ControlSocket::is_served(const std::string& path) {
  asio::io_context io;
  Protocol::socket probe{io, Protocol{}};
  const Protocol::endpoint endpoint{path};
  probe.native_non_blocking(true);
  return connect(probe.native_handle(), endpoint.data(), static_cast<socklen_t>(endpoint.size())) == 0 ||
         (errno != ECONNREFUSED && errno != ENOENT);
}

ControlSocket::ControlSocket(asio::io_context& io, const std::string& path, const CommandTable& commands,
                             std::optional<gid_t> readers) {
  check_free(path);
  listener_ = std::make_unique<Listener>(io, path, commands, readers);
}

ControlSocket::~ControlSocket() = default;

std::shared_ptr<Client> ControlSocket::adopt(FileDescriptor socket) {
  return listener_->adopt(std::move(socket));
}

}  // namespace bfdx
