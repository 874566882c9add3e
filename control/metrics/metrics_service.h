#pragma once

#include <memory>

namespace bfdx {

class ChangeHistory;
struct Services;

/// Serves Prometheus metrics, if the config has [metrics]. A scrape costs the control thread one turn, whose
/// length does not depend on the number of sessions.
class MetricsService {
 public:
  /// Throws std::runtime_error if it cannot listen.
  MetricsService(const Services& services, const ChangeHistory& history);

  void note_reload(bool succeeded);

 private:
  class Running;
  std::shared_ptr<Running> running_;
};

}  // namespace bfdx
