#pragma once

#include "control/base/text.h"
#include "control/routing/reply.h"

namespace bfdx {

/// Such as "FRR 10.3", from the reply to `show version`. Empty if it is not there.
inline std::string frr_version(std::string_view text) {
  const auto words = reply::split(text.substr(0, 80), " \n");
  return words.size() >= 2 && words[0] == "FRRouting" ? "FRR " + printable(words[1]) : "";
}

}  // namespace bfdx
