#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dataplane/status/worker_record.h"

namespace bfdx::mib {

struct WorkerRow {
  WorkerId id = 0;
  unsigned cpu = 0;
  unsigned load_percent = 0;
  const WorkerRecord* live = nullptr;
};

struct PortRow {
  PortId id = 0;
  std::string name;
  std::string driver;
  std::uint32_t ifindex = 0;
  bool link_up = false;
  std::uint64_t queue_drops = 0;
};

/// Each list is in order of id.
struct EngineRows {
  std::vector<WorkerRow> workers;
  std::vector<PortRow> ports;
};

}  // namespace bfdx::mib
