#include "control/model/setting_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "control/base/text.h"
#include "control/model/settings_list.h"

namespace bfdx {
namespace {

#define BFDX_KEY(key, ...) #key,
constexpr auto kSettingKeys = std::to_array<std::string_view>({BFDX_SESSION_SETTINGS(BFDX_KEY)});
#undef BFDX_KEY
static_assert(kSettingKeys.size() <= std::numeric_limits<SettingSet>::digits);

}  // namespace

SettingSet setting_bit(std::string_view key) {
  const auto* found = std::ranges::find(kSettingKeys, key);
  return found == kSettingKeys.end() ? 0 : SettingSet{1} << (found - kSettingKeys.begin());
}

std::optional<SettingSet> kind::SettingNames::read(Section& section, std::string_view key) {
  const auto names = section.texts(key);
  if (!names) return std::nullopt;
  SettingSet settings = 0;
  for (const std::string& name : *names) {
    if (setting_bit(name) == 0 || name == key)
      section.fail(key, fmt::format("\"{}\" is not the key of a setting, such as tx", printable(name)));
    settings |= setting_bit(name);
  }
  return settings;
}

Value kind::SettingNames::write(SettingSet settings, Secrets /*secrets*/) {
  Value::List names;
  for (const std::string_view key : kSettingKeys) {
    if ((settings & setting_bit(key)) != 0) names.push_back({std::string{key}});
  }
  return {std::move(names)};
}

}  // namespace bfdx
