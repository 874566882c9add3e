#include "control/metrics/scrape_server.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/post.hpp>
#include <asio/read_until.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <deque>
#include <thread>
#include <utility>

#include "dataplane/status/rcu.h"

namespace bfdx::metrics {
namespace {

using asio::ip::tcp;

constexpr std::size_t kMostScrapers = 16;
constexpr std::size_t kLongestRequest = 8 << 10;
constexpr Duration kLongestWait = 30s;

}  // namespace

/// One connection, for one request. It lives while it waits for something.
class Scraper : public std::enable_shared_from_this<Scraper> {
 public:
  explicit Scraper(tcp::socket socket) : socket_{std::move(socket)}, patience_{socket_.get_executor()} {}

  void start(const std::function<void()>& page_wanted) {
    renew_patience();
    asio::async_read_until(
        socket_, asio::dynamic_buffer(buffer_, kLongestRequest), "\r\n\r\n",
        [this, self = shared_from_this(), &page_wanted](std::error_code error, std::size_t /*size*/) {
          if (error == asio::error::not_found) return refuse("431 Request Header Fields Too Large");
          if (error) return close();
          const std::string line = buffer_.substr(0, buffer_.find('\r'));
          if (!line.starts_with("GET ")) return refuse("405 Method Not Allowed");
          if (!line.starts_with("GET /metrics ") && !line.starts_with("GET /metrics?"))
            return refuse("404 Not Found");
          chunked_ = line.ends_with("HTTP/1.1");
          awaits_page_ = true;
          page_wanted();
        });
  }

  void offer(const ScrapeServer::Page& page) {
    if (!std::exchange(awaits_page_, false)) return;
    page_ = page;
    // Chunks let the scraper tell a whole page from one that was cut short.
    send(heading("200 OK", chunked_ ? "Transfer-Encoding: chunked\r\n" : ""), &Scraper::send_piece);
  }

  void close() {
    std::error_code ignored;
    socket_.close(ignored);
    patience_.cancel();
  }

 private:
  static std::string heading(std::string_view status, std::string_view more) {
    return fmt::format(
        "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nConnection: "
        "close\r\n{}\r\n",
        status, more);
  }

  void refuse(std::string_view status) {
    send(heading(status, "Allow: GET\r\n") + "bfdxd answers GET /metrics\n", &Scraper::close);
  }

  void send_piece() {
    const std::optional<std::string> piece = page_();
    if (!piece) return send(chunked_ ? "0\r\n\r\n" : "", &Scraper::close);
    const bool framed = chunked_ && !piece->empty();
    send(framed ? fmt::format("{:x}\r\n{}\r\n", piece->size(), *piece) : *piece, &Scraper::send_piece);
  }

  void send(std::string bytes, void (Scraper::*then)()) {
    if (!socket_.is_open()) return;
    renew_patience();
    buffer_ = std::move(bytes);
    asio::async_write(socket_, asio::buffer(buffer_),
                      [this, self = shared_from_this(), then](std::error_code error, std::size_t /*size*/) {
                        error ? close() : (this->*then)();
                      });
  }

  void renew_patience() {
    patience_.expires_after(kLongestWait);
    patience_.async_wait([self = shared_from_this()](std::error_code cancelled) {
      if (!cancelled) self->close();
    });
  }

  tcp::socket socket_;
  asio::steady_timer patience_;
  std::string buffer_;
  ScrapeServer::Page page_;
  bool chunked_ = false;
  bool awaits_page_ = false;
};

/// The control thread may share a CPU with this one, and must win it at once.
void give_way() {
  const sched_param none{};
  pthread_setschedparam(pthread_self(), SCHED_BATCH, &none);
  setpriority(PRIO_PROCESS, gettid(), 10);
}

class ScrapeServer::Listener {
 public:
  Listener(const ListenAddress& listen, std::function<void()> page_wanted)
      : page_wanted_{std::move(page_wanted)},
        endpoint_{asio::ip::make_address(to_string(listen.address)), listen.port} {
    try {
      // asio's own sockets would outlive an execve().
      const int descriptor = socket(endpoint_.protocol().family(), SOCK_STREAM | SOCK_CLOEXEC, 0);
      if (descriptor < 0) throw std::system_error{errno, std::generic_category()};
      acceptor_.assign(endpoint_.protocol(), descriptor);
      acceptor_.set_option(tcp::acceptor::reuse_address{true});
      acceptor_.native_non_blocking(true);
      acceptor_.bind(endpoint_);
      acceptor_.listen();
    } catch (const std::system_error& error) {
      throw std::runtime_error{
          fmt::format("metrics cannot listen on {} ({}); set another listen in [metrics]", to_string(listen),
                      error.code().message())};
    }
    accept();
    thread_ = std::thread{[this] {
      pthread_setname_np(pthread_self(), "bfdx-metrics");
      give_way();
      const rcu::ThreadRegistration reader;
      io_.run();
    }};
  }

  ~Listener() {
    io_.stop();
    thread_.join();
  }

  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  void answer(Page page) {
    asio::post(io_, [this, page = std::move(page)] {
      for (const auto& weak : scrapers_) {
        if (const auto scraper = weak.lock()) scraper->offer(page);
      }
    });
  }

 private:
  void accept() {
    const auto again = [this](std::error_code /*error*/) { accept(); };
    const int descriptor = accept4(acceptor_.native_handle(), nullptr, nullptr, SOCK_CLOEXEC);
    if (descriptor >= 0) {
      admit(tcp::socket{io_, endpoint_.protocol(), descriptor});
      asio::post(io_, [this] { accept(); });
    } else if (errno == EAGAIN) {
      acceptor_.async_wait(tcp::acceptor::wait_read, again);
    } else {  // Out of descriptors, perhaps.
      retry_.expires_after(100ms);
      retry_.async_wait(again);
    }
  }

  void admit(tcp::socket socket) {
    std::erase_if(scrapers_, [](const auto& weak) { return weak.expired(); });
    // The oldest goes, so that stuck scrapers cannot shut out a sound one.
    if (scrapers_.size() == kMostScrapers) {
      scrapers_.front().lock()->close();
      scrapers_.pop_front();
    }
    const auto scraper = std::make_shared<Scraper>(std::move(socket));
    scrapers_.push_back(scraper);
    scraper->start(page_wanted_);
  }

  std::function<void()> page_wanted_;
  tcp::endpoint endpoint_;
  asio::io_context io_{1};
  tcp::acceptor acceptor_{io_};
  asio::steady_timer retry_{io_};
  std::deque<std::weak_ptr<Scraper>> scrapers_;
  std::thread thread_;
};

ScrapeServer::ScrapeServer(const ListenAddress& listen, std::function<void()> page_wanted)
    : listener_{std::make_unique<Listener>(listen, std::move(page_wanted))} {}

ScrapeServer::~ScrapeServer() = default;

void ScrapeServer::answer(Page page) { listener_->answer(std::move(page)); }

}  // namespace bfdx::metrics
