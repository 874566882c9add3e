#pragma once

#include "control/config/config.h"
#include "control/registry/engine.h"
#include "control/restart/handover.h"
#include "control/restart/succession.h"

namespace bfdx {

/// What a starting daemon has from the one before: the hand-over, joined to the descriptors that stayed open.
/// After a plain start it is empty, unless the last daemon died in a restart whose window is still open.
class Inheritance {
 public:
  /// The descriptors to keep open for the next daemon. `client` is the one that waits for the answer.
  static Succession::Descriptors descriptors_for(const Handover& handover, Taps&& taps, int client);

  Inheritance(const Succession& succession, HandoverFile& file, const DaemonOptions& options);

  bool resumed() const { return resumed_; }
  Instant saved_at() const { return handover_.saved_at; }
  Duration window() const { return handover_.table.window; }
  Legacy legacy() {
    return {resumed_ ? &handover_.table : nullptr, {taps_, saved_at() + window(), last_resort_}};
  }
  const SavedConsumers& consumers() const { return handover_.consumers; }
  FileDescriptor take_client() { return std::move(client_); }

 private:
  Handover handover_;
  bool resumed_ = false;
  bool last_resort_ = false;
  Taps taps_;
  Succession::Descriptors bfdd_links_;
  FileDescriptor client_;
};

}  // namespace bfdx
