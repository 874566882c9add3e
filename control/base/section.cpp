#include "control/base/section.h"

#include <fmt/format.h>
#include <sys/un.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "control/base/text.h"
#include "control/base/units.h"

namespace bfdx {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string advice_for(std::string_view unknown, const std::vector<std::string_view>& known) {
  const std::string word = lower_case(unknown.substr(0, 64));
  const auto nearest =
      std::ranges::min_element(known, {}, [&](auto key) { return edit_distance(word, key); });
  if (nearest == known.end()) return "it takes no keys";
  if (edit_distance(word, *nearest) <= std::max<std::size_t>(2, word.size() / 3)) {
    return fmt::format("did you mean \"{}\"?", *nearest);
  }
  return fmt::format("its keys are {}", fmt::join(known, ", "));
}

/// How to write a number or a flag that was given in quotes.
template <typename T>
std::optional<std::string> unquoted(const Value& value) {
  const auto* text = std::get_if<std::string>(&value.data);
  if (text == nullptr) return std::nullopt;
  std::string word = lower_case(trim(*text));
  if (std::is_same_v<T, bool> && (word == "true" || word == "false")) return word;
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  if (std::is_same_v<T, std::int64_t> && error == std::errc{} && end == word.data() + word.size())
    return std::to_string(number);
  return std::nullopt;
}

/// For a list in which some numbers have quotes. Empty for any other.
std::string advice_on_numbers(std::string_view key, const Value::List& list) {
  std::vector<std::string> numbers;
  bool any_quoted = false;
  for (const Value& item : list) {
    const auto meant = unquoted<std::int64_t>(item);
    if (!meant && !std::holds_alternative<std::int64_t>(item.data)) return {};
    any_quoted |= meant.has_value();
    numbers.push_back(meant.value_or(format_json(item)));
  }
  return any_quoted ? fmt::format(", without quotes; write {} = [{}]", key, fmt::join(numbers, ", ")) : "";
}

}  // namespace

Section::Section(const Value& value, std::string name) : value_{&value}, name_{std::move(name)} {
  if (!std::holds_alternative<Value::Table>(value.data))
    throw InputError{name_ + " must be a table", value.line};
}

const Value* Section::take(std::string_view key) {
  asked_.push_back(key);
  const Value* value = value_->find(key);
  return value == nullptr || std::holds_alternative<std::monostate>(value->data) ? nullptr : value;
}

template <typename T>
const T* Section::take_as(std::string_view key, std::string_view expected) {
  const Value* value = take(key);
  if (value == nullptr) return nullptr;
  const T* typed = std::get_if<T>(&value->data);
  if (typed != nullptr) return typed;
  if (const auto meant = unquoted<T>(*value))
    fail(key, fmt::format("{0} must be {1}, without quotes; write {0} = {2}", key, expected, *meant));
  fail(key, fmt::format("{} must be {}", key, expected));
}

std::optional<std::string> Section::text(std::string_view key) {
  const auto* text = take_as<std::string>(key, "text in quotes");
  if (text == nullptr) return std::nullopt;
  if (text->find('\0') != std::string::npos) fail(key, fmt::format("{} must not hold a NUL character", key));
  return *text;
}

std::optional<bool> Section::flag(std::string_view key) {
  const auto* flag = take_as<bool>(key, "true or false");
  return flag == nullptr ? std::nullopt : std::optional{*flag};
}

std::optional<std::int64_t> Section::number(std::string_view key, std::int64_t min, std::int64_t max) {
  const auto* number = take_as<std::int64_t>(key, "a whole number");
  if (number == nullptr) return std::nullopt;
  if (*number < min || *number > max) {
    fail(key, fmt::format("{} = {} is out of range; use {} to {}", key, *number, min, max));
  }
  return *number;
}

std::optional<Duration> Section::duration(std::string_view key, Duration min, Duration max) {
  const auto* text = take_as<std::string>(key, "a time with a unit (us, ms or s), such as \"500us\"");
  if (text == nullptr) return std::nullopt;
  const auto duration = parse_duration(*text);
  if (!duration) {
    fail(key,
         fmt::format("{} = \"{}\" must be whole microseconds with a unit (us, ms or s), such as \"500us\"",
                     key, printable(*text)));
  }
  if (*duration < min || *duration > max) {
    fail(key, fmt::format("{} = \"{}\" is out of range; use {} to {}", key, printable(*text),
                          format_duration(min), format_duration(max)));
  }
  return duration;
}

std::optional<std::size_t> Section::choice(std::string_view key, std::span<const std::string_view> names) {
  const auto word = text(key);
  if (!word) return std::nullopt;
  const auto found = std::ranges::find(names, lower_case(trim(*word)));
  if (found == names.end()) {
    fail(key, fmt::format("{} = \"{}\" is not one of {}", key, printable(*word), fmt::join(names, ", ")));
  }
  return found - names.begin();
}

std::optional<IpAddress> Section::unicast_address(std::string_view key) {
  const auto word = text(key);
  if (!word) return std::nullopt;
  const auto address = IpAddress::parse(trim(*word));
  if (!address) fail(key, fmt::format("{} = \"{}\" is not an IPv4 or IPv6 address", key, printable(*word)));
  if (!address->is_unicast())
    fail(key, fmt::format("{} = \"{}\" is not a unicast address", key, printable(*word)));
  return address;
}

std::optional<std::string> Section::socket_path(std::string_view key) {
  constexpr std::size_t kLongest = sizeof(sockaddr_un::sun_path) - 1;
  const auto written = text(key);
  if (!written) return std::nullopt;
  const std::string_view path = trim(*written);
  if (path.empty() || path.size() > kLongest) {
    fail(key, fmt::format("{} must be a path of 1 to {} bytes, as for any Unix socket", key, kLongest));
  }
  return std::string{path};
}

std::optional<std::vector<std::string>> Section::texts(std::string_view key) {
  const auto* list = take_as<Value::List>(key, "a list, such as [\"a\", \"b\"]");
  if (list == nullptr) return std::nullopt;
  std::vector<std::string> texts;
  for (const Value& item : *list) {
    const auto* text = std::get_if<std::string>(&item.data);
    if (text == nullptr || text->find('\0') != std::string::npos) {
      fail(key, fmt::format("each item of {} must be text in quotes", key));
    }
    texts.push_back(*text);
  }
  return texts;
}

std::optional<std::vector<std::int64_t>> Section::numbers(std::string_view key, std::int64_t min,
                                                          std::int64_t max) {
  const auto* list = take_as<Value::List>(key, "a list, such as [1, 2]");
  if (list == nullptr) return std::nullopt;
  std::vector<std::int64_t> numbers;
  for (const Value& item : *list) {
    const auto* number = std::get_if<std::int64_t>(&item.data);
    if (number == nullptr || *number < min || *number > max) {
      fail(key, fmt::format("each item of {} must be a whole number from {} to {}{}", key, min, max,
                            advice_on_numbers(key, *list)));
    }
    numbers.push_back(*number);
  }
  return numbers;
}

std::optional<Section> Section::table(std::string_view key, const std::string& name) {
  const Value* value = take(key);
  if (value == nullptr) return std::nullopt;
  return Section{*value, name.empty() ? fmt::format("[{}]", printable(key)) : name};
}

std::vector<Section> Section::tables(std::string_view key) {
  std::vector<Section> sections;
  for_each_table(key, [&](Section& section) { sections.push_back(std::move(section)); });
  return sections;
}

void Section::for_each_table(std::string_view key, const std::function<void(Section&)>& visit) {
  const std::string name = fmt::format("[[{}]]", key);
  const auto* list = take_as<Value::List>(key, "a list of tables, each headed " + name);
  if (list == nullptr) return;
  for (const Value& item : *list) {
    Section section{item, name};
    visit(section);
  }
}

void Section::finish() const {
  for (const auto& member : members()) {
    if (std::ranges::find(asked_, member.key) != asked_.end()) continue;
    fail(member.key, fmt::format("unknown key \"{}\" in {}; {}", printable(member.key), name_,
                                 advice_for(member.key, asked_)));
  }
}

void Section::fail(std::string_view key, const std::string& cause) const {
  throw InputError{cause, line_of(key)};
}

std::uint32_t Section::line_of(std::string_view key) const {
  const Value* value = value_->find(key);
  return value != nullptr ? value->line : line();
}

}  // namespace bfdx
