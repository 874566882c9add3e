#pragma once

#include "control/base/alarm.h"
#include "control/registry/port_set.h"
#include "control/registry/registry.h"

namespace bfdx {

/// Speaks sd_notify(3) to systemd, if it listens. READY goes out in the event loop's first turn. The watchdog
/// is fed only while that loop and every worker keep turning.
class ServiceManager {
 public:
  ServiceManager(asio::io_context& io, const Registry& registry, const std::vector<WorkerInfo>& workers);

  void reloading();
  /// Ends a reload, or a restart that was given up. `refusal` is empty if it succeeded.
  void reloaded(std::string_view refusal = {});
  /// Call before the workers pause. The next image has `window`, or a watchdog period, in which to say READY.
  void restarting(Duration window);
  void stopping();
  /// It is fed on a timer too.
  void feed_watchdog();

 private:
  enum class Phase : std::uint8_t { Starting, Running, Reloading, Stopping };

  void tick();
  std::string status() const;
  /// Adds the status to `assignments`, if it is news.
  void tell(std::string assignments);

  const Registry& registry_;
  const std::vector<WorkerInfo>& workers_;
  Duration watchdog_{};  ///< Zero: there is none.
  Phase phase_ = Phase::Starting;
  std::vector<std::uint64_t> passes_when_fed_;
  Instant fed_at_;
  std::string stuck_;  ///< The workers that hold up the watchdog, in words.
  std::string refusal_;
  std::string told_status_;
  Alarm ticking_;
};

}  // namespace bfdx
