#include "control/metrics/exposition.h"

#include <prometheus/text_serializer.h>

namespace bfdx::metrics {

void Exposition::add(const Metric& metric, Labels labels, double value) {
  using prometheus::MetricType;
  if (families_.empty() || families_.back().name != metric.name) {
    families_.push_back({.name = std::string{metric.name},
                         .help = std::string{metric.help},
                         .type = metric.name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge});
  }
  families_.back().metric.push_back({.label = std::move(labels), .counter = {value}, .gauge = {value}});
}

std::string Exposition::text() const { return prometheus::TextSerializer{}.Serialize(families_); }

std::string Exposition::text_without_heading() const {
  std::string lines = text();
  while (lines.starts_with('#')) lines.erase(0, lines.find('\n') + 1);
  return lines;
}

}  // namespace bfdx::metrics
