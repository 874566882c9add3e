#include "control/base/units.h"

#include <fmt/core.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

std::int64_t microseconds_in(std::string_view unit) {
  if (unit == "us" || unit == "\u00b5s" || unit == "\u03bcs") return 1;  // The micro sign, and Greek mu.
  if (unit == "ms") return 1'000;
  return unit == "s" ? 1'000'000 : 0;
}

}  // namespace

std::optional<Duration> parse_duration(std::string_view text) {
  text = trim(text);
  const std::size_t number_end = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string_view number = text.substr(0, number_end);
  std::int64_t scale = microseconds_in(lower_case(trim(text.substr(number_end))));
  if (scale == 0 || number.find_first_not_of('.') == std::string_view::npos) return std::nullopt;

  const std::size_t point = std::min(number.find('.'), number.size());
  std::int64_t total = 0;
  for (const char digit : number.substr(0, point)) {
    total = total * 10 + (digit - '0') * scale;
    if (total > 1'000'000'000'000'000) return std::nullopt;
  }
  for (const char digit : number.substr(std::min(point + 1, number.size()))) {
    scale /= 10;
    if (digit == '.' || (scale == 0 && digit != '0')) return std::nullopt;
    total += (digit - '0') * scale;
  }
  return std::chrono::microseconds{total};
}

std::string format_duration(Duration duration) {
  const std::int64_t micros = duration / 1us;
  if (micros < 1'000) return fmt::format("{}us", micros);
  const bool seconds = micros >= 1'000'000;
  const std::int64_t scale = seconds ? 1'000'000 : 1'000;
  std::string text = fmt::format("{}.{:0{}}", micros / scale, micros % scale, seconds ? 6 : 3);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') text.pop_back();
  return text + (seconds ? "s" : "ms");
}

std::string format_roughly(Duration duration) {
  const double micros = std::chrono::duration<double, std::micro>{duration}.count();
  if (micros < 999.5) return fmt::format("{:.0f}us", micros);
  if (micros < 999'500) return fmt::format("{:.3g}ms", micros / 1e3);
  if (duration < 1min) return fmt::format("{:.3g}s", micros / 1e6);
  if (duration < 1h) return fmt::format("{}m{:02}s", duration / 1min, duration % 1min / 1s);
  if (duration < 24h) return fmt::format("{}h{:02}m", duration / 1h, duration % 1h / 1min);
  return fmt::format("{}d{:02}h", duration / 24h, duration % 24h / 1h);
}

}  // namespace bfdx
