#include "control/cli/daemon_link.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cstring>

#include "control/base/units.h"

namespace bfdx::cli {

DaemonLink::DaemonLink(const std::string& socket_path, Duration patience)
    : patience_{patience}, socket_{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)} {
  // Bounds connect() too, which waits once a frozen daemon's backlog is full.
  const timeval limit{.tv_sec = patience / 1s, .tv_usec = patience % 1s / 1us};
  setsockopt(socket_.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  sockaddr_un address{.sun_family = AF_UNIX};
  errno = ENAMETOOLONG;
  if (socket_path.size() < sizeof address.sun_path) {
    socket_path.copy(address.sun_path, socket_path.size());
    if (connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return;
  }
  throw std::runtime_error{fmt::format("cannot reach bfdxd at {} ({}); {}", socket_path, strerror(errno),
                                       errno == EACCES
                                           ? "run as the daemon's user, or as a member of its read_group"
                                           : "start it, or pass --socket")};
}

std::string DaemonLink::ask_json(const Value& request) {
  const std::string line = format_json(request) + '\n';
  // If this fails, the daemon has refused us and left its reason to be read.
  send(socket_.get(), line.data(), line.size(), MSG_NOSIGNAL);
  constexpr std::string_view kSuccess = R"({"ok":true,"result":)";
  const std::string reply = read_line(static_cast<int>(patience_ / 1ms));
  if (!reply.starts_with(kSuccess)) throw std::runtime_error{"the reply is not from bfdxd; check --socket"};
  return reply.substr(kSuccess.size(), reply.size() - kSuccess.size() - 1);
}

std::string DaemonLink::read_line(int timeout_ms) {
  std::size_t end = input_.find('\n');
  while (end == std::string::npos) {
    pollfd waiting{.fd = socket_.get(), .events = POLLIN};
    if (poll(&waiting, 1, timeout_ms) == 0)
      throw std::runtime_error{"bfdxd has not answered for " + format_duration(patience_)};
    std::array<char, 65536> piece;
    const ssize_t size = read(socket_.get(), piece.data(), piece.size());
    if (size <= 0) throw std::runtime_error{"bfdxd has closed the connection"};
    input_.append(piece.data(), size);
    end = input_.find('\n', input_.size() - size);
  }
  std::string line = input_.substr(0, end);
  input_.erase(0, end + 1);
  if (line.starts_with(R"({"ok":false)")) {
    const Value refusal = parse_json(line);
    const auto* error = refusal.get<std::string>("error");
    throw std::runtime_error{error != nullptr ? *error : line};
  }
  return line;
}

Value request_for(std::string_view command) {
  Value request;
  request.set("command", command);
  return request;
}

}  // namespace bfdx::cli
