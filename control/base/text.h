#pragma once

#include <cstdio>
#include <optional>
#include <string>
#include <string_view>

namespace bfdx {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);

/// Removes the first character of a text that is not empty. If that is not UTF-8, it removes one byte and
/// gives nothing.
std::optional<char32_t> take_character(std::string_view& utf8);

/// Valid UTF-8 with control characters escaped, so that a user's text cannot act on a terminal, reorder what
/// follows it or forge a log line.
std::string printable(std::string_view text);

struct DecodedText {
  std::string utf8;
  bool guessed = false;  ///< Windows-1252 cannot be told from other code pages.
};

/// A file's bytes as UTF-8. Reads UTF-8 and UTF-16, with or without a byte-order mark, and Windows-1252.
DecodedText decode_text(std::string bytes);

/// For a config, or a file of sessions.
inline constexpr std::size_t kLargestText = 256 << 20;

/// Throws InputError if the file cannot be read or is larger than `limit` bytes.
std::string read_file(const std::string& path, std::size_t limit);
/// The same for a file that is open, which messages call `name`.
std::string read_stream(std::FILE* file, const std::string& name, std::size_t limit);

}  // namespace bfdx
