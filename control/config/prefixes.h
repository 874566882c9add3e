#pragma once

#include <charconv>

#include "control/base/section.h"
#include "control/base/text.h"
#include "dataplane/protocol/prefix.h"

namespace bfdx {

/// A bare address stands for itself. Throws InputError at the line of `key`.
inline IpPrefix parse_prefix(const Section& section, std::string_view key, std::string_view written) {
  const std::string_view text = trim(written);
  const std::size_t slash = text.find('/');
  const auto network = IpAddress::parse(text.substr(0, slash));
  const auto bits = static_cast<unsigned>(network ? network->bytes().size() * 8 : 0);
  unsigned length = bits;
  bool valid = network.has_value();
  if (slash != text.npos) {
    const auto [end, error] = std::from_chars(text.begin() + slash + 1, text.end(), length);
    valid = valid && error == std::errc{} && end == text.end() && length <= bits;
  }
  if (!valid)
    section.fail(key,
                 std::string{key} + " = \"" + printable(text) + "\" is not a prefix such as 192.0.2.0/24");
  return {*network, length};
}

}  // namespace bfdx
