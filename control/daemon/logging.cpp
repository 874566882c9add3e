#include "control/daemon/logging.h"

#include <spdlog/async.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <future>

namespace bfdx {
namespace {

constexpr std::size_t kQueuedLines = 2048;

pthread_t logging_thread;

/// sd-daemon(3)'s "<6>" prefix.
class JournalPriority final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    // By spdlog's level, from trace to critical.
    constexpr std::array kPriorities{7, 7, 6, 4, 3, 3};
    const int priority = kPriorities.at(message.level);
    fmt::format_to(std::back_inserter(out), "<{}>", priority);
  }
  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<JournalPriority>();
  }
};

}  // namespace

Logging::Logging() {
  const auto started = std::make_shared<std::promise<pthread_t>>();
  spdlog::init_thread_pool(kQueuedLines, 1, [started] { started->set_value(pthread_self()); });
  logging_thread = started->get_future().get();
  auto formatter = std::make_unique<spdlog::pattern_formatter>();
  formatter->add_flag<JournalPriority>('*');
  formatter->set_pattern(getenv("JOURNAL_STREAM") != nullptr ? "%*%v" : "%Y-%m-%d %H:%M:%S.%e %l: %v");
  spdlog::set_default_logger(spdlog::create_async_nb<spdlog::sinks::stderr_sink_mt>("bfdxd"));
  spdlog::set_formatter(std::move(formatter));
}

Logging::~Logging() { spdlog::shutdown(); }

void Logging::set_level(LogLevel level) {
  constexpr std::array kLevels{spdlog::level::err, spdlog::level::warn, spdlog::level::info,
                               spdlog::level::debug};
  spdlog::set_level(kLevels.at(static_cast<std::size_t>(level)));
}

void Logging::follow_caller() {
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  pthread_setaffinity_np(logging_thread, sizeof cpus, &cpus);
}

}  // namespace bfdx
