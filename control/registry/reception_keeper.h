#pragma once

#include "control/registry/session_table.h"

namespace bfdx {

/// Keeps the workers and the ports told which frames are this host's. The workers must have stopped before it
/// ends.
class ReceptionKeeper {
 public:
  ReceptionKeeper(Dispatcher& dispatcher, PortSet& ports) : dispatcher_{dispatcher}, ports_{ports} {}

  /// Call when the host's devices, addresses or labels have changed.
  void note_change() { outdated_ = true; }
  void listen_as(const TypeSections& sections);
  void update(const SessionTable& table);

 private:
  Dispatcher& dispatcher_;
  PortSet& ports_;
  std::shared_ptr<const Ingress> ingress_;
  Reflector reflector_;
  std::vector<IpPrefix> welcome_;
  bool outdated_ = true;
};

}  // namespace bfdx
