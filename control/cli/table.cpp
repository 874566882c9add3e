#include "control/cli/table.h"

#include <algorithm>
#include <clocale>
#include <cwchar>

#include "control/base/text.h"
#include "control/base/units.h"

namespace bfdx::cli {
namespace {

/// Whatever the user's locale, since the text is UTF-8.
std::size_t width_of(char32_t character) {
  if (character < 0x80) return 1;
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(utf8);
  const int width = wcwidth(static_cast<wchar_t>(character));
  uselocale(before);
  return width < 0 ? 1 : width;
}

std::size_t width_of(std::string_view utf8) {
  std::size_t width = 0;
  while (!utf8.empty()) width += width_of(take_character(utf8).value_or(U'?'));
  return width;
}

}  // namespace

std::string_view clip(std::string_view utf8, std::size_t columns) {
  std::size_t width = 0;
  for (std::string_view rest = utf8; !rest.empty();) {
    const std::size_t start = utf8.size() - rest.size();
    width += width_of(take_character(rest).value_or(U'?'));
    if (width > columns) return utf8.substr(0, start);
  }
  return utf8;
}

Table::Table(std::vector<std::string> headings) {
  for (std::string& heading : headings) {
    right_aligned_.push_back(heading.starts_with('>'));
    if (right_aligned_.back()) heading.erase(0, 1);
  }
  if (!std::ranges::all_of(headings, &std::string::empty)) add(std::move(headings));
}

void Table::add(std::vector<std::string> cells) {
  cells.resize(right_aligned_.size());
  for (std::string& cell : cells) cell = printable(cell);
  rows_.push_back(std::move(cells));
}

std::string Table::text() const {
  std::vector<std::size_t> widths(right_aligned_.size());
  for (const auto& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  std::string text;
  for (const auto& row : rows_) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - width_of(row[i]), ' ');
      line += right_aligned_[i] ? padding + row[i] : row[i] + padding;
      line += "  ";
    }
    text.append(line, 0, line.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::int64_t number_at(const Value& object, std::string_view key) {
  const auto* number = object.get<std::int64_t>(key);
  return number == nullptr ? 0 : *number;
}

std::string cell_of(const Value& value) {
  if (const auto* number = std::get_if<std::int64_t>(&value.data)) return std::to_string(*number);
  if (std::holds_alternative<double>(value.data)) return format_json(value);
  if (const auto* flag = std::get_if<bool>(&value.data)) return *flag ? "yes" : "no";
  std::string text;
  if (const auto* string = std::get_if<std::string>(&value.data)) text = *string;
  for (const Value& item : items_of(&value)) text += (text.empty() ? "" : ",") + cell_of(item);
  if (const auto* table = std::get_if<Value::Table>(&value.data)) {
    for (const auto& [key, member] : *table) text += (text.empty() ? "" : " ") + key + '=' + cell_of(member);
  }
  return text.empty() ? "-" : text;
}

std::string cell_at(const Value& object, std::string_view key) {
  const Value* value = object.find(key);
  return value == nullptr ? "-" : cell_of(*value);
}

std::string time_at(const Value& object, std::string_view key) {
  const std::int64_t micros = number_at(object, key);
  return micros == 0 ? "-" : format_roughly(std::chrono::microseconds{micros});
}

const Value::List& items_of(const Value* list) {
  static const Value::List none;
  const auto* items = list == nullptr ? nullptr : std::get_if<Value::List>(&list->data);
  return items == nullptr ? none : *items;
}

}  // namespace bfdx::cli
