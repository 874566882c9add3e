#pragma once

#include <functional>
#include <memory>

#include "control/config/metrics_options.h"

namespace bfdx::metrics {

/// Answers GET /metrics from a thread of its own, which is registered with RCU and shares its maker's CPUs.
/// prometheus-cpp's Exposer would build each page whole in memory, and give a thread to each stuck scraper.
class ScrapeServer {
 public:
  /// Gives a page in pieces, which may be empty, and then nothing. Called on the server's thread.
  using Page = std::function<std::optional<std::string>()>;

  /// `page_wanted` is called on the server's thread, and must lead to answer(). Throws std::runtime_error.
  ScrapeServer(const ListenAddress& listen, std::function<void()> page_wanted);
  ~ScrapeServer();
  ScrapeServer(const ScrapeServer&) = delete;
  ScrapeServer& operator=(const ScrapeServer&) = delete;

  /// Every waiting scraper gets a copy. For any thread.
  void answer(Page page);

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace bfdx::metrics
