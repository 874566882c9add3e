#include "control/cli/table.h"
#include "control/cli/views.h"

namespace bfdx::cli {

std::string view_consumers(const Value& consumers) { return cell_of(consumers) + '\n'; }

}  // namespace bfdx::cli
