#pragma once

#include <functional>

#include "mibexport/table/syntax.h"
#include "mibexport/table/value.h"

namespace bfdx::mib {

/// All that one request may read.
struct Scene;
/// All that one SET may change.
struct Edit;
/// Gets a value that fits the column's syntax. False: one that bfdx can never take.
using Setter = bool (*)(Edit&, const Value&);

/// The search for the first row at or after an index.
class Seek {
 public:
  /// `cursor` is where the table's last search ended.
  Seek(OidView wanted, bool inclusive, std::size_t& cursor)
      : wanted_{wanted}, inclusive_{inclusive}, cursor_{cursor} {}

  bool admits(OidView index) const {
    return inclusive_ ? !precedes(index, wanted_) : precedes(wanted_, index);
  }

  /// No admitted index starts with a lower number.
  SubId lowest_first_id() const { return wanted_.empty() ? 0 : wanted_[0]; }

  /// The first admitted of `rows`, which are in index order, or null. Sets `found`.
  /// A walk asks for the row after the last, so it costs the same whatever the table's size.
  template <typename Rows, typename IndexOf>
  auto among(const Rows& rows, IndexOf index_of) -> decltype(&rows[0]) {
    const auto too_early = [&](const auto& row) { return !admits(index_of(row)); };
    const std::size_t next = cursor_ + 1;
    const bool walking = next < rows.size() && too_early(rows[cursor_]) && !too_early(rows[next]);
    cursor_ = walking ? next : std::partition_point(rows.begin(), rows.end(), too_early) - rows.begin();
    if (cursor_ == rows.size()) return nullptr;
    found = index_of(rows[cursor_]);
    return &rows[cursor_];
  }

  Oid found;

 private:
  OidView wanted_;
  bool inclusive_;
  std::size_t& cursor_;
};

template <typename Row>
struct Column {
  SubId id = 0;
  std::string_view name;  ///< Without the module's prefix.
  Syntax syntax;
  std::string_view description;
  Value (*get)(const Row&) = nullptr;  ///< Null for an index that is not accessible.
  Setter set = nullptr;

  // For a column that several modules share.
  constexpr Column at(SubId its_id, std::string_view its_name = {}) const {
    return {its_id, its_name.empty() ? name : its_name, syntax, description, get, set};
  }
  /// For reading only.
  constexpr Column as(Syntax its_syntax) const { return {id, name, its_syntax, description, get}; }
  constexpr Column read_only() const { return {id, name, syntax, description, get}; }
};

/// Where a table, or a group of scalars, lies in its module.
struct Heading {
  OidList path;           ///< From the module's root.
  std::string_view name;  ///< Without the module's prefix and "Table".
  std::string_view description;
  std::vector<std::string_view> index;  ///< The names of its objects. Scalars have none.
};

/// A column without its row type.
struct Object {
  SubId id = 0;
  std::string_view name;
  Syntax syntax;
  std::string_view description;
  /// Nothing if there is no further row. Empty for an index that is not accessible.
  std::function<std::optional<Value>(const Scene&, Seek&)> read;
  Setter set = nullptr;
};

struct Table {
  Heading heading;
  std::vector<Object> objects;

  bool holds_scalars() const { return heading.index.empty(); }
};

/// `find` takes a Scene and a Seek, and gives a pointer to a Row or an optional one.
template <typename Row, typename Find>
Table table(Heading heading, Find find, std::initializer_list<Column<Row>> columns) {
  Table result{std::move(heading)};
  for (const Column<Row>& column : columns) {
    Object object{column.id, column.name, column.syntax, column.description, nullptr, column.set};
    if (column.get != nullptr) {
      object.read = [find, get = column.get](const Scene& scene, Seek& seek) -> std::optional<Value> {
        if (const auto row = find(scene, seek)) return get(*row);
        return std::nullopt;
      };
    }
    result.objects.push_back(std::move(object));
  }
  return result;
}

/// Scalars are a table of one row, whose index is 0.
Table scalars(OidList path, std::string_view name, std::initializer_list<Column<Scene>> columns);

}  // namespace bfdx::mib
