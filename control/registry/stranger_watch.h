#pragma once

#include "control/registry/session_table.h"

namespace bfdx {

/// Keeps a table's Strangers up to date, from the workers and from the kernel's ICMP.
class StrangerWatch {
 public:
  StrangerWatch(asio::io_context& io, Fabric& fabric, SessionTable& table);

 private:
  void look();
  void note(const StrayPacket& packet);

  Fabric& fabric_;
  SessionTable& table_;
  IcmpErrors icmp_;
  Alarm looking_;
};

}  // namespace bfdx
