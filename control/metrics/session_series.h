#pragma once

#include "control/api/session_survey.h"

namespace bfdx::metrics {

/// The series of each session, in pieces, so that a scrape's memory does not grow with their number.
class SessionSeries {
 public:
  /// `port_names` is by PortId.
  SessionSeries(const Directory& directory, std::vector<std::string> port_names)
      : directory_{directory}, port_names_{std::move(port_names)} {}

  /// Nothing after the last piece.
  std::optional<std::string> next();

 private:
  const Directory& directory_;
  std::vector<std::string> port_names_;
  std::size_t column_ = 0;
  SessionCursor cursor_;
  bool heading_written_ = false;
};

}  // namespace bfdx::metrics
