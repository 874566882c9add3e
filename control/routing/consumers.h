#pragma once

#include <functional>
#include <memory>

namespace bfdx {

class Readings;
struct SavedConsumers;
struct Services;

/// The consumers inside bfdxd, and their commands on the control socket:
/// subscribe, claim, release and show consumers.
class Consumers {
 public:
  Consumers(const Services& services, const SavedConsumers& saved);
  ~Consumers();
  Consumers(const Consumers&) = delete;
  Consumers& operator=(const Consumers&) = delete;

  /// It changes nothing, but is true only until the event loop's next turn.
  SavedConsumers save();
  /// The peerings that routing daemons want watched, and that run without BFD.
  std::size_t unprotected() const;
  Readings& readings();
  /// Follows the services' config.
  void reload();
  /// Tells the routing daemons that BFD is ending on purpose. Calls `done` within a second.
  void stop(std::function<void()> done);

 private:
  class Wiring;
  std::unique_ptr<Wiring> wiring_;
};

}  // namespace bfdx
