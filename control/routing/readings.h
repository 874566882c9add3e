#pragma once

#include <map>
#include <mutex>

#include "control/routing/journal.h"

namespace bfdx {

/// What the threads that poll daemons for the MIBs could not read, for `show consumers`. Any thread may call.
class Readings {
 public:
  /// Replaces what was said of the daemon of that name.
  void set(ConsumerStatus daemon) {
    const std::lock_guard lock{mutex_};
    daemons_.erase(daemon.name);
    if (!daemon.unreadable.empty()) daemons_.emplace(daemon.name, daemon);
  }

  /// A daemon that is no consumer gets a row of its own.
  void add_to(std::vector<ConsumerStatus>& rows) const {
    const std::lock_guard lock{mutex_};
    for (const auto& [name, daemon] : daemons_) {
      auto row = std::ranges::find(rows, name, &ConsumerStatus::name);
      if (row == rows.end()) row = rows.insert(row, daemon);
      row->version = daemon.version;
      row->unreadable = daemon.unreadable;
    }
  }

 private:
  mutable std::mutex mutex_;
  std::map<std::string, ConsumerStatus> daemons_;
};

}  // namespace bfdx
