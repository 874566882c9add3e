#include "control/model/setting_kinds.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/model/auth_fields.h"
#include "dataplane/protocol/settings.h"

namespace bfdx {

bool is_bird_name(std::string_view name) {
  constexpr std::size_t kLongest = 64;
  const auto allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
           c == '-' || c == '.' || c == ':';
  };
  return !name.empty() && name.size() <= kLongest && std::ranges::all_of(name, allowed);
}

namespace kind {
namespace {

constexpr std::size_t kLongestDescription = 255;

std::optional<Interval> read_interval(Section& section, std::string_view key, Duration shortest) {
  const auto duration = section.duration(key, shortest, kLongestInterval);
  return duration ? std::optional{std::chrono::duration_cast<Interval>(*duration)} : std::nullopt;
}

}  // namespace

std::optional<Interval> Timer::read(Section& section, std::string_view key) {
  return read_interval(section, key, kShortestInterval);
}

Value Timer::write(Interval interval, Secrets /*secrets*/) { return {format_duration(interval)}; }

std::optional<Interval> TimerOrOff::read(Section& section, std::string_view key) {
  const auto interval = read_interval(section, key, 0s);
  if (interval && *interval != 0s && *interval < kShortestInterval) {
    section.fail(key, fmt::format("{} must be at least {}, or \"0s\" for none", key,
                                  format_duration(kShortestInterval)));
  }
  return interval;
}

std::optional<MacAddress> Mac::read(Section& section, std::string_view key) {
  const auto text = section.text(key);
  if (!text) return std::nullopt;
  const auto mac = MacAddress::parse(trim(*text));
  if (!mac || mac->is_group() || mac->empty()) {
    section.fail(key, fmt::format("{} = \"{}\" is not a unicast MAC address, such as 02:00:00:00:00:02", key,
                                  printable(*text)));
  }
  return mac;
}

std::optional<Keyring> Auth::read(Section& section, std::string_view key) {
  auto table = section.table(key);
  return table ? std::optional{read_auth(*table)} : std::nullopt;
}

Value Auth::write(const Keyring& keys, Secrets secrets) { return write_auth(keys, secrets); }

std::optional<std::string> Description::read(Section& section, std::string_view key) {
  auto text = section.text(key);
  if (text && text->size() > kLongestDescription)
    section.fail(key, fmt::format("{} is longer than {} bytes", key, kLongestDescription));
  return text;
}

std::optional<BirdNames::Type> BirdNames::read(Section& section, std::string_view key) {
  auto names = section.texts(key);
  for (const std::string& name : names.value_or(Type{})) {
    if (is_bird_name(name)) continue;
    section.fail(
        key, fmt::format("\"{}\" is not the name of a BIRD protocol: use 1 to 64 letters, digits and _ - . :",
                         printable(name)));
  }
  return names;
}

Value BirdNames::write(const Type& names, Secrets /*secrets*/) {
  Value::List list;
  for (const std::string& name : names) list.push_back({name});
  return {std::move(list)};
}

}  // namespace kind
}  // namespace bfdx
