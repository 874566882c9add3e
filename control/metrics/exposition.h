#pragma once

#include <prometheus/metric_family.h>

#include <string_view>

namespace bfdx::metrics {

/// One whose name ends in _total is a counter, and any other a gauge.
struct Metric {
  std::string_view name;
  std::string_view help;
};

using Labels = std::vector<prometheus::ClientMetric::Label>;

/// A piece of a page in Prometheus's text format. A metric's samples must follow each other.
class Exposition {
 public:
  void add(const Metric& metric, Labels labels, double value);
  std::string text() const;
  /// For a piece that goes on with the metric that the last one ended in.
  std::string text_without_heading() const;

 private:
  std::vector<prometheus::MetricFamily> families_;
};

}  // namespace bfdx::metrics
