#pragma once

#include "control/base/section.h"

namespace bfdx {

struct ListenAddress {
  IpAddress address;
  std::uint16_t port = 0;

  bool operator==(const ListenAddress&) const = default;
};

/// "127.0.0.1:9784" or "[::1]:9784".
std::string to_string(const ListenAddress& listen);

struct MetricsOptions {
  ListenAddress listen;
  bool per_session = false;
};

/// Nothing if the file has no [metrics].
std::optional<MetricsOptions> read_metrics_options(Section& file);
void describe_metrics_options(const MetricsOptions& options, Value& file);

}  // namespace bfdx
