#pragma once

#include "control/restart/handover.h"

// The bulk of handover.json, as rows of words: a table for each session would take ten times as long, while
// the peers wait. The first row is the header, and each other one a session.
namespace bfdx {

/// What rows refer to by position.
struct RowContext {
  std::vector<std::shared_ptr<const SessionOptions>> options;  ///< Writing fills this in.
  int format = kHandoverFormat;
  std::vector<InterfaceName> ports;  ///< For reading: the writer's, by their numbers.
};

Value::List write_rows(Handover& handover, RowContext& context);
/// Throws InputError.
Handover read_rows(std::span<const std::string_view> rows, const RowContext& context);

}  // namespace bfdx
