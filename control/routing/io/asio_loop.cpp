#include "control/routing/io/asio_loop.h"

#include <fcntl.h>

#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

// A completion may already be queued when its owner is destroyed, so each keeps a shared core alive.

class AsioTimer final : public Timer {
 public:
  AsioTimer(asio::io_context& io, std::function<void()> expired)
      : timer_{io}, core_{std::make_shared<Core>(Core{std::move(expired)})} {}
  ~AsioTimer() override { ++core_->generation; }

  void set(Instant deadline) override {
    core_->deadline = deadline;
    ++core_->generation;
    timer_.expires_at(deadline);
    if (deadline >= kNever) return;
    timer_.async_wait([core = core_, generation = core_->generation](std::error_code) {
      if (generation != core->generation) return;
      core->deadline = kNever;
      core->expired();
    });
  }
  Instant deadline() const override { return core_->deadline; }

 private:
  struct Core {
    std::function<void()> expired;
    Instant deadline = kNever;
    std::uint64_t generation = 0;
  };
  asio::steady_timer timer_;
  std::shared_ptr<Core> core_;
};

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  using Protocol = asio::generic::stream_protocol;

  Connection(asio::io_context& io, Stream::Handlers handlers) : socket_{io}, handlers_{std::move(handlers)} {}

  void open(const SocketAddress& address) {
    const bool tcp = address.path.empty();
    Protocol::endpoint endpoint;
    if (tcp) {
      endpoint = asio::ip::tcp::endpoint{asio::ip::make_address(to_string(address.host)), address.port};
    } else {
      endpoint = asio::local::stream_protocol::endpoint{address.path};
    }
    std::error_code error;
    socket_.open(endpoint.protocol(), error);
    if (!error) socket_.non_blocking(true, error);
    if (!error && tcp) socket_.set_option(asio::ip::tcp::no_delay{true}, error);
    if (!error && tcp) socket_.set_option(asio::socket_base::keep_alive{true}, error);
    if (error) {
      asio::post(socket_.get_executor(), [self = shared_from_this(), error] { self->fail(error); });
      return;
    }
    ::fcntl(socket_.native_handle(), F_SETFD, FD_CLOEXEC);  // A restart executes a new image.
    socket_.async_connect(endpoint,
                          [self = shared_from_this()](std::error_code result) { self->start(result); });
  }

  void resume(const Stream::Saved& saved) {
    std::error_code error;
    // The protocol matters only to calls that open or name a socket.
    socket_.assign(Protocol{AF_UNSPEC, 0}, FileDescriptor::copy_of(saved.descriptor).release(), error);
    if (!error) socket_.non_blocking(true, error);
    unsent_ = saved.unsent;
    asio::post(socket_.get_executor(), [self = shared_from_this(), error] { self->start(error); });
  }

  Stream::Saved save() {
    return connected_ ? Stream::Saved{socket_.native_handle(), unsent_} : Stream::Saved{};
  }

  void write(std::string_view bytes) {
    if (closed_) return;
    if (writable_) bytes.remove_prefix(send(bytes));
    if (bytes.empty()) return;
    unsent_.append(bytes);
    if (writable_) await_room();
  }

  std::size_t backlog() const { return unsent_.size(); }

  void close() {
    closed_ = true;
    std::error_code ignored;
    socket_.close(ignored);
  }

 private:
  void start(std::error_code error) {
    if (error || closed_) return fail(error);
    connected_ = true;
    read();
    resume_writing();
  }

  /// What cannot ever be sent counts as sent: the read reports the broken connection.
  std::size_t send(std::string_view bytes) {
    std::error_code error;
    const std::size_t sent = socket_.write_some(asio::buffer(bytes.data(), bytes.size()), error);
    if (!error || error == asio::error::would_block) return sent;
    socket_.shutdown(asio::socket_base::shutdown_both, error);
    return bytes.size();
  }

  void await_room() {
    writable_ = false;
    socket_.async_wait(Protocol::socket::wait_write, [self = shared_from_this()](std::error_code) {
      if (!self->closed_) self->resume_writing();
    });
  }

  void resume_writing() {
    unsent_.erase(0, send(unsent_));
    if (!unsent_.empty()) return await_room();
    writable_ = true;
    if (handlers_.drained) handlers_.drained();
  }

  void read() {
    // Bytes leave the socket only in the turn that handles them, so a restart between two turns loses none.
    socket_.async_wait(Protocol::socket::wait_read, [self = shared_from_this()](std::error_code error) {
      const std::size_t size = error ? 0 : self->socket_.read_some(asio::buffer(self->input_), error);
      if (self->closed_ || (error && error != asio::error::would_block)) return self->fail(error);
      if (size != 0) self->handlers_.received({self->input_.data(), size});
      if (!self->closed_) self->read();
    });
  }

  void fail(std::error_code error) {
    if (closed_) return;
    close();
    handlers_.closed({
        .cause = error == asio::error::eof ? "it closed the connection" : error.message(),
        .nobody_listens =
            error != asio::error::eof && (error.value() == ENOENT || error.value() == ECONNREFUSED),
    });
  }

  Protocol::socket socket_;
  Stream::Handlers handlers_;
  std::string unsent_;
  bool connected_ = false;
  bool writable_ = false;
  bool closed_ = false;
  std::array<char, 16384> input_;  ///< Also bounds the work that one daemon causes before others get a turn.
};

class AsioStream final : public Stream {
 public:
  explicit AsioStream(std::shared_ptr<Connection> connection) : connection_{std::move(connection)} {}
  ~AsioStream() override { connection_->close(); }

  Saved save() override { return connection_->save(); }
  void write(std::string_view bytes) override { connection_->write(bytes); }
  std::size_t backlog() const override { return connection_->backlog(); }

 private:
  std::shared_ptr<Connection> connection_;
};

}  // namespace

std::unique_ptr<Timer> AsioLoop::timer(std::function<void()> expired) {
  return std::make_unique<AsioTimer>(io_, std::move(expired));
}

std::unique_ptr<Stream> AsioLoop::connect(const SocketAddress& address, Stream::Handlers handlers) {
  auto connection = std::make_shared<Connection>(io_, std::move(handlers));
  connection->open(address);
  return std::make_unique<AsioStream>(std::move(connection));
}

std::unique_ptr<Stream> AsioLoop::resume(const Stream::Saved& saved, Stream::Handlers handlers) {
  auto connection = std::make_shared<Connection>(io_, std::move(handlers));
  connection->resume(saved);
  return std::make_unique<AsioStream>(std::move(connection));
}

}  // namespace bfdx
