#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "control/base/text.h"
#include "control/base/toml_text.h"
#include "control/base/value.h"

namespace bfdx {
namespace {

constexpr unsigned kMaxTableDepth = 16;
constexpr std::size_t kMaxKeyDots = 256;

/// toml++ recurses once for each part of a dotted key, with no limit of its own.
void refuse_endless_keys(std::string_view text) {
  std::uint32_t line = 1;
  std::size_t dots = 0;
  for (const char c : text) {
    if (c == '.' && ++dots > kMaxKeyDots) throw InputError{"this line has too many dots", line};
    if (c == '\n') {
      ++line;
      dots = 0;
    }
  }
}

std::string with_plain_spaces(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const bool space = text.starts_with(kNoBreakSpace);
    const std::size_t length = space ? kNoBreakSpace.size() : token_length(text);
    plain += space ? " " : text.substr(0, length);
    text.remove_prefix(length);
  }
  return plain;
}

Value from_toml(const toml::node& node, unsigned depth) {
  Value value{.line = node.source().begin.line};
  if (depth > kMaxTableDepth) throw InputError{"tables are nested more than 16 deep", value.line};
  if (const auto* table = node.as_table()) {
    auto& members = value.data.emplace<Value::Table>();
    members.reserve(table->size());
    for (const auto& [key, child] : *table)
      members.push_back({std::string{key.str()}, from_toml(child, depth + 1)});
  } else if (const auto* array = node.as_array()) {
    auto& list = value.data.emplace<Value::List>();
    list.reserve(array->size());
    for (const auto& child : *array) list.push_back(from_toml(child, depth + 1));
  } else if (const auto* text = node.as_string()) {
    value.data = text->get();
  } else if (const auto* number = node.as_integer()) {
    value.data = number->get();
  } else if (const auto* flag = node.as_boolean()) {
    value.data = flag->get();
  } else {
    value.data = 0.0;
  }
  return value;
}

template <typename Insert>
void to_toml(const Value& value, Insert insert);

toml::table to_toml_table(const Value::Table& members) {
  toml::table table;
  for (const auto& member : members) {
    to_toml(member.value, [&](auto&& node) { table.insert(member.key, std::forward<decltype(node)>(node)); });
  }
  return table;
}

toml::array to_toml_array(const Value::List& list) {
  toml::array array;
  for (const Value& item : list) {
    to_toml(item, [&](auto&& node) { array.push_back(std::forward<decltype(node)>(node)); });
  }
  return array;
}

template <typename Insert>
void to_toml(const Value& value, Insert insert) {
  if (const auto* members = std::get_if<Value::Table>(&value.data)) insert(to_toml_table(*members));
  if (const auto* list = std::get_if<Value::List>(&value.data)) insert(to_toml_array(*list));
  if (const auto* text = std::get_if<std::string>(&value.data)) insert(*text);
  if (const auto* number = std::get_if<std::int64_t>(&value.data)) insert(*number);
  if (const auto* flag = std::get_if<bool>(&value.data)) insert(*flag);
}

}  // namespace

Value parse_toml(std::string_view utf8) {
  refuse_bare_returns(utf8);
  refuse_endless_keys(utf8);
  try {
    const bool pasted = utf8.find(kNoBreakSpace) != std::string_view::npos;
    return from_toml(pasted ? toml::parse(with_plain_spaces(utf8)) : toml::parse(utf8), 0);
  } catch (const toml::parse_error& error) {
    // The rest of the message quotes the file, perhaps from within a key.
    const std::string_view cause = error.description().substr(0, error.description().find(", saw "));
    throw InputError{printable(cause), error.source().begin.line};
  }
}

std::string format_toml(const Value& table) {
  std::ostringstream out;
  const toml::table converted = to_toml_table(std::get<Value::Table>(table.data));
  out << toml::toml_formatter{converted, toml::format_flags::none} << '\n';
  return out.str();
}

}  // namespace bfdx
