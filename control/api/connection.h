#pragma once

#include <asio/local/stream_protocol.hpp>

#include "control/api/command_table.h"

namespace bfdx {

class Connection final : public Client, public std::enable_shared_from_this<Connection> {
 public:
  using Socket = asio::local::stream_protocol::socket;

  /// `ended` runs once, after the actions given to on_close().
  Connection(Socket socket, std::uint32_t id, Role role, const CommandTable& commands,
             std::function<void()> ended);

  void start() { serve(); }
  /// Ends it at once and tells no one, for a daemon that is going.
  void abandon();

  Role role() const override { return role_; }
  std::uint32_t id() const override { return id_; }
  void reply_json(std::string_view result) override;
  void refuse(std::string_view error) override;
  void reply_in_part(std::string_view piece) override;
  void send(std::string_view line) override;
  void flush() override;
  std::size_t backlog() const override { return unwritten() + held_back_.size(); }
  void when_drained(std::function<void()> action) override;
  void on_close(std::function<void()> action) override;
  int descriptor() override { return socket_.native_handle(); }
  void close_when_drained() override;

 private:
  std::size_t unwritten() const { return output_.size() - written_; }
  void serve();
  void read_more();
  void input_ended();
  void answered();
  void close();

  Socket socket_;
  std::uint32_t id_;
  Role role_;
  const CommandTable& commands_;
  std::function<void()> ended_;
  std::string input_;
  std::string output_;
  std::size_t written_ = 0;
  std::string held_back_;  ///< Lines that must not land inside a reply.
  bool inside_reply_ = false;
  bool awaiting_room_ = false;
  bool closing_ = false;
  std::vector<std::function<void()>> when_drained_;
  std::vector<std::function<void()>> on_close_;
};

}  // namespace bfdx
