#pragma once

#include "control/base/value.h"

namespace bfdx::cli {

/// Aligned columns for a terminal. Cells are made printable.
class Table {
 public:
  /// A heading that starts with '>' makes a right-aligned column. With only empty headings there is no such
  /// row.
  explicit Table(std::vector<std::string> headings);

  void add(std::vector<std::string> cells);
  std::string text() const;

 private:
  std::vector<bool> right_aligned_;
  std::vector<std::vector<std::string>> rows_;
};

/// As much of a line as fits in so many columns of a terminal.
std::string_view clip(std::string_view utf8, std::size_t columns);

// A field of a reply. One that is missing, as from another version's daemon, reads as zero or empty.
std::int64_t number_at(const Value& object, std::string_view key);
/// Any value as a cell: a list with commas, a flag as yes or no, and nothing as "-".
std::string cell_of(const Value& value);
std::string cell_at(const Value& object, std::string_view key);
/// A field in microseconds, or "-" for zero.
std::string time_at(const Value& object, std::string_view key);
const Value::List& items_of(const Value* list);

}  // namespace bfdx::cli
