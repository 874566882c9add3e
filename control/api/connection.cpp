#include "control/api/connection.h"

#include <asio/post.hpp>
#include <utility>

namespace bfdx {
namespace {

constexpr std::size_t kLongestRequest = 64 << 10;

}  // namespace

Connection::Connection(Socket socket, std::uint32_t id, Role role, const CommandTable& commands,
                       std::function<void()> ended)
    : socket_{std::move(socket)}, id_{id}, role_{role}, commands_{commands}, ended_{std::move(ended)} {
  socket_.non_blocking(true);
}

void Connection::serve() {
  if (!socket_.is_open() || closing_) return;
  input_.erase(0, input_.find_first_not_of(" \t\r\n"));
  const std::size_t end = input_.find('\n');
  if (std::min(end, input_.size()) > kLongestRequest) {
    refuse("the request is longer than the limit of 64 KiB");
    return close_when_drained();
  }
  if (end == std::string::npos) return read_more();
  const std::string line = input_.substr(0, end);
  input_.erase(0, end + 1);
  commands_.run(line, shared_from_this());
}

void Connection::read_more() {
  socket_.async_wait(Socket::wait_read, [this, self = shared_from_this()](std::error_code error) {
    if (error) return close();
    std::array<char, 16384> piece;
    input_.append(piece.data(), socket_.read_some(asio::buffer(piece), error));
    if (!error || error == asio::error::would_block) return serve();
    if (error != asio::error::eof) return close();
    if (input_.empty()) return input_ended();
    input_ += '\n';  // The last request may lack its newline.
    serve();
  });
}

void Connection::input_ended() {
  if (on_close_.empty()) return close_when_drained();
  // A client of a stream may have closed only its sending side.
  socket_.async_wait(Socket::wait_error,
                     [this, self = shared_from_this()](std::error_code /*error*/) { close(); });
}

void Connection::reply_json(std::string_view result) {
  reply_in_part(result);
  inside_reply_ = false;
  send("}\n");
  send(std::exchange(held_back_, {}));
  answered();
}

void Connection::reply_in_part(std::string_view piece) {
  if (!socket_.is_open()) return;
  if (!std::exchange(inside_reply_, true)) output_ += R"({"ok":true,"result":)";
  output_ += piece;
}

void Connection::refuse(std::string_view error) {
  Value reply;
  reply.set("ok", false);
  reply.set("error", error);
  send(format_json(reply) + '\n');
  answered();
}

void Connection::answered() {
  // A client that does not read gets no further answers to pile up.
  when_drained([this] { serve(); });
}

void Connection::send(std::string_view line) {
  if (socket_.is_open()) (inside_reply_ ? held_back_ : output_) += line;
}

void Connection::flush() {
  if (awaiting_room_ || !socket_.is_open()) return;
  std::error_code error;
  while (unwritten() != 0 && !error) written_ += socket_.write_some(asio::buffer(output_) + written_, error);
  if (written_ > output_.size() / 2) {
    output_.erase(0, std::exchange(written_, 0));
    if (output_.capacity() > (1 << 20) && output_.empty()) output_.shrink_to_fit();
  }
  if (error == asio::error::would_block) {
    awaiting_room_ = true;
    socket_.async_wait(Socket::wait_write, [this, self = shared_from_this()](std::error_code /*error*/) {
      awaiting_room_ = false;
      flush();
    });
  } else if (error || (closing_ && !inside_reply_)) {
    close();
  } else {
    for (auto& action : std::exchange(when_drained_, {})) {
      asio::post(socket_.get_executor(), [self = shared_from_this(), action = std::move(action)] {
        if (self->socket_.is_open()) action();
      });
    }
  }
}

void Connection::when_drained(std::function<void()> action) {
  if (!socket_.is_open()) return;
  when_drained_.push_back(std::move(action));
  flush();
}

void Connection::on_close(std::function<void()> action) {
  if (socket_.is_open()) {
    on_close_.push_back(std::move(action));
  } else {
    asio::post(socket_.get_executor(), std::move(action));
  }
}

void Connection::close_when_drained() {
  closing_ = true;
  flush();
}

void Connection::close() {
  if (!socket_.is_open()) return;
  asio::post(socket_.get_executor(), [self = shared_from_this(), actions = std::exchange(on_close_, {})] {
    for (const auto& action : actions) action();
    self->ended_();
  });
  abandon();
}

void Connection::abandon() {
  std::error_code ignored;
  socket_.close(ignored);
  output_.clear();
  held_back_.clear();
  written_ = 0;
  when_drained_.clear();
  on_close_.clear();
}

}  // namespace bfdx
