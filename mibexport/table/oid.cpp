#include "mibexport/table/oid.h"

#include <charconv>

namespace bfdx::mib {

std::optional<OidList> parse_oid(std::string_view text) {
  if (text.starts_with('.')) text.remove_prefix(1);
  OidList oid;
  const char* const end = text.data() + text.size();
  for (const char* at = text.data();; ++at) {
    const auto [after, error] = std::from_chars(at, end, oid.emplace_back());
    if (error != std::errc{} || (after != end && *after != '.')) return std::nullopt;
    if (after == end) break;
    at = after;
  }
  // What BER can encode (X.690 8.19.4).
  const bool valid = oid.size() >= 2 && oid.size() <= Oid::kMaxLength && oid[0] <= 2 && oid[1] < 40;
  return valid ? std::optional{oid} : std::nullopt;
}

std::string format_oid(OidView oid) {
  std::string text;
  for (const SubId id : oid) {
    if (!text.empty()) text += '.';
    text += std::to_string(id);
  }
  return text;
}

}  // namespace bfdx::mib
