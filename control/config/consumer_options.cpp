#include "control/config/consumer_options.h"

namespace bfdx {

ConsumerOptions read_consumer_options(Section& /*file*/, const Profiles& /*profiles*/) { return {}; }

void describe_consumer_options(const ConsumerOptions& /*options*/, Value& /*file*/) {}

}  // namespace bfdx
