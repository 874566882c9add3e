#pragma once

#include "dataplane/protocol/bytes.h"

namespace bfdx {

/// Whether a frame keeps a link, a neighbour or a routing protocol alive. Nothing in it is verified.
bool is_routing_traffic(Bytes frame);

}  // namespace bfdx
