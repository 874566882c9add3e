#pragma once

#include "control/registry/saved_sessions.h"
#include "control/registry/state_file.h"
#include "control/routing/saved_consumers.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

inline constexpr int kHandoverFormat = 2;

/// All that a daemon leaves for the one that it restarts into, but for open descriptors.
struct Handover {
  Instant saved_at{};
  SavedSessions table;
  SavedConsumers consumers;
};

/// handover.json. It names ports, so the two daemons may list them in different orders.
class HandoverFile {
 public:
  HandoverFile(asio::io_context& io, const std::string& state_dir, std::vector<PortConfig> ports);

  /// Nothing if there is no file, or it cannot be used, or it is from before the machine's last boot.
  /// Sessions on a port that has gone are left out.
  std::optional<Handover> load();
  /// Returns once it is on disk. Throws InputError.
  void save(Handover handover);
  void remove() { file_.remove(); }
  const std::string& fault() const { return file_.fault(); }

 private:
  std::vector<PortConfig> ports_;
  Value contents_;
  StateFile file_;
};

}  // namespace bfdx
