#pragma once

#include <map>

#include "control/config/section.h"
#include "control/config/session_request.h"

namespace bfdx {

using Profiles = std::map<std::string, SessionOptions, std::less<>>;

/// The sections that say who hears of state changes.
struct ConsumerOptions {
  bool operator==(const ConsumerOptions&) const = default;
};

/// Takes its sections from the top level of the file.
ConsumerOptions read_consumer_options(Section& file, const Profiles& profiles);
/// Adds them, resolved and without secrets, to what `bfdxd --check` prints.
void describe_consumer_options(const ConsumerOptions& options, Value& file);

}  // namespace bfdx
