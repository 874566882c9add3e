#pragma once

#include <functional>
#include <optional>
#include <span>

#include "control/base/value.h"
#include "dataplane/protocol/address.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

/// Reads one table. A getter gives nothing for an absent key and throws InputError for a wrong value.
class Section {
 public:
  /// `name` is how messages refer to the table, such as "[daemon]". `value` must outlive the section.
  Section(const Value& value, std::string name);

  std::optional<std::string> text(std::string_view key);
  std::optional<bool> flag(std::string_view key);
  std::optional<std::int64_t> number(std::string_view key, std::int64_t min, std::int64_t max);
  std::optional<Duration> duration(std::string_view key, Duration min, Duration max);
  /// The position of the value among `names`.
  std::optional<std::size_t> choice(std::string_view key, std::span<const std::string_view> names);
  std::optional<IpAddress> unicast_address(std::string_view key);
  /// Short enough for a Unix socket.
  std::optional<std::string> socket_path(std::string_view key);
  std::optional<std::vector<std::string>> texts(std::string_view key);
  std::optional<std::vector<std::int64_t>> numbers(std::string_view key, std::int64_t min, std::int64_t max);
  /// Messages call it `name`, or "[key]" if that is empty.
  std::optional<Section> table(std::string_view key, const std::string& name = {});
  /// [[key]], or an array of inline tables.
  std::vector<Section> tables(std::string_view key);
  /// The same, one at a time.
  void for_each_table(std::string_view key, const std::function<void(Section&)>& visit);
  /// For a table whose keys are the user's own names.
  const Value::Table& members() const { return std::get<Value::Table>(value_->data); }

  /// Refuses any key that no getter asked for, and suggests the nearest one that was.
  void finish() const;
  /// Throws at the line of `key`, or of the table if the key is absent.
  [[noreturn]] void fail(std::string_view key, const std::string& cause) const;
  const std::string& name() const { return name_; }
  std::uint32_t line() const { return value_->line; }
  /// The table's own if the key is absent.
  std::uint32_t line_of(std::string_view key) const;

 private:
  const Value* take(std::string_view key);
  template <typename T>
  const T* take_as(std::string_view key, std::string_view expected);

  const Value* value_;
  std::string name_;
  std::vector<std::string_view> asked_;  ///< So a key must outlive the section, as a literal does.
};

}  // namespace bfdx
