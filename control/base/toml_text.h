#pragma once

#include <algorithm>
#include <string>

#include "control/base/value.h"

// What is known of TOML's spelling before toml++ reads it.
namespace bfdx {

/// Text pasted from a document has these, which TOML allows only in strings and comments.
inline constexpr std::string_view kNoBreakSpace = "\u00a0";

/// toml++ would blame whatever comes next.
inline void refuse_bare_returns(std::string_view text) {
  for (std::size_t at = text.find('\r'); at != text.npos; at = text.find('\r', at + 1)) {
    if (text.substr(at).starts_with("\r\n")) continue;
    throw InputError{"this line ends in a bare carriage return (CR); save the file with LF or CRLF line ends",
                     static_cast<std::uint32_t>(std::ranges::count(text.substr(0, at), '\n') + 1)};
  }
}

/// The length of the comment or string that `text` starts with, or 1. A string that lacks its closing quote
/// ends with its line.
inline std::size_t token_length(std::string_view text) {
  if (text.front() == '#') return std::min(text.find('\n'), text.size());
  const char quote = text.front();
  if (quote != '"' && quote != '\'') return 1;
  const bool multi_line = text.size() >= 3 && text[1] == quote && text[2] == quote;
  const std::string_view mark = text.substr(0, multi_line ? 3 : 1);
  std::size_t end = mark.size();
  while (end < text.size() && (multi_line || text[end] != '\n') &&
         !(text[end] == quote && text.substr(end).starts_with(mark)))
    end += quote == '"' && text[end] == '\\' ? 2 : 1;
  // A multi-line string may end in quotes of its own.
  return std::min(text.find_first_not_of(quote, end), text.size());
}

}  // namespace bfdx
