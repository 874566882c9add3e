#pragma once

#include <functional>
#include <memory>

namespace bfdx {

struct Services;

/// The consumers inside bfdxd, and their commands on the control socket:
/// subscribe, claim, release and show consumers.
class Consumers {
 public:
  explicit Consumers(const Services& services);
  ~Consumers();
  Consumers(const Consumers&) = delete;
  Consumers& operator=(const Consumers&) = delete;

  /// Follows the services' config.
  void reload();
  /// Tells the routing daemons that BFD is ending on purpose. Calls `done` within a second.
  void stop(std::function<void()> done);

 private:
  class Wiring;
  std::unique_ptr<Wiring> wiring_;
};

}  // namespace bfdx
