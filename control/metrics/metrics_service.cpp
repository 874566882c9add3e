#include "control/metrics/metrics_service.h"

#include <asio/io_context.hpp>
#include <asio/post.hpp>

#include "control/api/services.h"
#include "control/metrics/daemon_series.h"
#include "control/metrics/scrape_server.h"
#include "control/metrics/session_series.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

/// Scrapes that come faster wait, and share a sample.
constexpr Duration kLeastSamplePeriod = 20ms;
constexpr std::size_t kSessionsPerStep = 4096;

/// Takes the reply of a command that answers at once.
struct ReplyCatcher final : Client {
  std::uint32_t id() const override { return UINT32_MAX; }
  void reply_json(std::string_view result) override { json += result; }
  void reply_in_part(std::string_view piece) override { json += piece; }
  void refuse(std::string_view error) override { throw std::logic_error{std::string{error}}; }
  void send(std::string_view /*line*/) override {}
  void flush() override {}
  std::size_t backlog() const override { return 0; }
  void when_drained(std::function<void()> action) override { action(); }
  void on_close(std::function<void()> /*action*/) override {}
  int descriptor() override { return -1; }
  void close_when_drained() override {}

  std::string json;
};

/// A ScrapeServer::Page: it counts the sessions, gives the daemon's series, and then each session's.
struct Page {
  std::optional<std::string> operator()() {
    if (surveyed) return sessions ? sessions->next() : std::nullopt;
    surveyed =
        !cursor.advance(directory, kSessionsPerStep, [this](const SessionRow& row) { survey.count(row); });
    return surveyed ? metrics::daemon_series(sample, survey) : "";
  }

  const Directory& directory;
  metrics::DaemonSample sample;
  std::optional<metrics::SessionSeries> sessions;
  SessionCursor cursor;
  SessionSurvey survey;
  bool surveyed = false;
};

}  // namespace

class MetricsService::Running : public std::enable_shared_from_this<Running> {
 public:
  Running(const Services& services, const ChangeHistory& history)
      : services_{services}, history_{history}, sampling_{services.io, [this] { answer(); }} {}

  void listen() {
    server_.emplace(services_.config.metrics->listen, [&io = services_.io, weak = weak_from_this()] {
      asio::post(io, [weak] {
        if (const auto self = weak.lock()) self->answer_soon();
      });
    });
  }

  void note_reload(bool succeeded) { reload_succeeded_ = succeeded; }

 private:
  void answer_soon() { sampling_.within(std::max<Duration>(next_sample_ - steady_clock::now(), 0s)); }

  void answer() {
    Page page{.directory = services_.directory,
              .sample = {.daemon = ask("show daemon"),
                         .workers = ask("show workers"),
                         .ports = ask("show ports"),
                         .consumers = ask("show consumers"),
                         .changes = history_.counts(),
                         .reload_succeeded = reload_succeeded_}};
    if (services_.config.metrics->per_session) page.sessions.emplace(services_.directory, port_names());
    server_->answer(std::move(page));
    next_sample_ = steady_clock::now() + kLeastSamplePeriod;
  }

  std::string ask(std::string_view command) const {
    Value request;
    request.set("command", command);
    const auto catcher = std::make_shared<ReplyCatcher>();
    services_.commands.run(format_json(request), catcher);
    return std::move(catcher->json);
  }

  std::vector<std::string> port_names() const {
    std::vector<std::string> names(kMaxPorts);
    for (const PortId port : services_.ports.ids()) names[port] = services_.registry.port_name(port);
    return names;
  }

  const Services& services_;
  const ChangeHistory& history_;
  bool reload_succeeded_ = true;
  Alarm sampling_;
  Instant next_sample_{};
  std::optional<metrics::ScrapeServer> server_;
};

MetricsService::MetricsService(const Services& services, const ChangeHistory& history) {
  if (!services.config.metrics) return;
  running_ = std::make_shared<Running>(services, history);
  running_->listen();
}

void MetricsService::note_reload(bool succeeded) {
  if (running_) running_->note_reload(succeeded);
}

}  // namespace bfdx
