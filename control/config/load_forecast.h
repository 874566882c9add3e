#pragma once

#include "control/config/config.h"

namespace bfdx {

/// The workers' time that the file's sessions ask for, at the usual costs. One worker is 1.
double forecast_load(const Config& config);
/// Empty if they will probably fit.
std::string forecast_warning(const Config& config);

}  // namespace bfdx
