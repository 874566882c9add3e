#include "control/cli/top.h"

#include <iostream>
#include <thread>
#include <utility>

#include "control/base/text.h"
#include "control/cli/daemon_link.h"
#include "control/cli/terminal.h"
#include "control/cli/views.h"

namespace bfdx::cli {
namespace {

using std::chrono::steady_clock;

/// Keys wait while the daemon does.
constexpr Duration kPatience = 2s;
constexpr std::size_t kPrintedRows = 40;
constexpr std::size_t kPrintedSessions = 10;
constexpr std::size_t kMostSessions = 100;

/// The daemon's last two states, from which rates are worked out.
class Sampler {
 public:
  Sampler(std::string socket, std::size_t sessions) : socket_{std::move(socket)} { read(sessions); }

  void sample(std::size_t sessions) {
    try {
      read(sessions);
      trouble_.clear();
    } catch (const std::runtime_error& error) {
      link_.reset();
      trouble_ = printable(error.what());
    }
  }

  /// Why the last sample failed, or the empty string.
  const std::string& trouble() const { return trouble_; }
  const Value& latest() const { return latest_; }
  std::string view(std::size_t rows) const {
    return trouble_.empty() ? view_top(latest_, earlier_, rows) : "Waiting for bfdxd\n" + trouble_ + '\n';
  }

 private:
  void read(std::size_t sessions) {
    // A new connection may be to a new daemon, whose counters began again.
    if (!link_) {
      latest_ = {};
      link_.emplace(socket_, kPatience);
    }
    Value sample;
    sample.set("daemon", link_->ask(request_for("show daemon")));
    Value request;
    // Rates need counters that never go back.
    if (sample.find("daemon")->find("cleared_age_us") != nullptr) request.set("since_start", true);
    for (const std::string part : {"workers", "ports"}) {
      request.set("command", "show " + part);
      sample.set(part, link_->ask(request));
    }
    request.set("command", "show summary");
    request.set("limit", sessions);
    sample.set("summary", link_->ask(request));
    earlier_ = std::exchange(latest_, std::move(sample));
  }

  std::string socket_;
  std::optional<DaemonLink> link_;
  Value latest_;
  Value earlier_;
  std::string trouble_;
};

void show_live(const TopOptions& options) {
  const auto sessions = [] { return std::min(Terminal::rows(), kMostSessions); };
  Sampler sampler{options.socket, sessions()};
  Terminal terminal;
  for (Instant next = steady_clock::now() + options.interval;;) {
    Terminal::draw(sampler.view(Terminal::rows()));
    const Terminal::Wake wake = terminal.wait_until(next);
    if (wake == Terminal::Wake::Quit) return;
    if (wake == Terminal::Wake::Redraw) continue;
    sampler.sample(sessions());
    next = steady_clock::now() + options.interval;
  }
}

void print_frames(const TopOptions& options) {
  Sampler sampler{options.socket, kPrintedSessions};
  const unsigned count = options.count.value_or(1);
  for (unsigned frame = 1; std::cout && (count == 0 || frame <= count); ++frame) {
    // Text has rates, which take a second sample.
    if (frame > 1 || !options.json) {
      std::this_thread::sleep_for(options.interval);
      sampler.sample(kPrintedSessions);
    }
    if (!sampler.trouble().empty()) {
      if (frame == count) throw std::runtime_error{sampler.trouble()};
      std::cerr << "bfdxctl: " << sampler.trouble() << '\n';
    } else if (options.json) {
      std::cout << format_json(sampler.latest()) << '\n' << std::flush;
    } else {
      std::cout << (frame > 1 ? "\n" : "") << sampler.view(kPrintedRows) << std::flush;
    }
  }
}

bool has_screen() {
  const char* kind = getenv("TERM");
  return isatty(STDOUT_FILENO) != 0 && (kind == nullptr || std::string_view{kind} != "dumb");
}

}  // namespace

void run_top(const TopOptions& options) {
  if (options.json || options.count || !has_screen()) return print_frames(options);
  show_live(options);
}

}  // namespace bfdx::cli
