#pragma once

#include "control/base/section.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

/// Takes every [[port]] from the top level of the file.
std::vector<PortConfig> read_ports(Section& file);
Value write_port(const PortConfig& port);

}  // namespace bfdx
