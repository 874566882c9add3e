#pragma once

#include <functional>
#include <memory>

#include "dataplane/engine/fabric.h"

namespace bfdx {

/// The running workers, one on each of the EAL's lcores.
class Lcores {
 public:
  /// Returns once every worker is in its loop.
  explicit Lcores(Fabric& fabric);
  /// Stops them after their present pass. Their ports must still exist.
  ~Lcores();
  Lcores(const Lcores&) = delete;
  Lcores& operator=(const Lcores&) = delete;

  /// Returns once no worker is in a pass. They do nothing until resume(), and then see a stall.
  /// Returns false, with all of them running, if one has not stopped within a second.
  bool pause();
  void resume();

  /// Readable when a worker has events. Clear it before reading them.
  int doorbell_fd() const;
  void clear_doorbell() const;
  void wake(WorkerId worker) const;
  /// The same, for a thread that may outlive the workers.
  std::function<void(WorkerId)> waker() const;

 private:
  struct Shared;
  static int run(void* shared);

  std::shared_ptr<Shared> shared_;
};

}  // namespace bfdx
