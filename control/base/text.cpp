#include "control/base/text.h"

#include <fmt/core.h>
#include <iconv.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <memory>
#include <optional>

#include "control/base/value.h"

namespace bfdx {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, decltype(&iconv_close)> converter{opened, iconv_close};
  std::string text;
  text.reserve(bytes.size());
  char* in = const_cast<char*>(bytes.data());
  for (std::size_t in_left = bytes.size(); in_left != 0;) {
    std::array<char, 16384> piece;
    char* out = piece.data();
    std::size_t out_left = piece.size();
    if (iconv(converter.get(), &in, &in_left, &out, &out_left) == SIZE_MAX && errno != E2BIG)
      return std::nullopt;
    text.append(piece.data(), out);
  }
  return text;
}

/// A config starts with an ASCII character, so in UTF-16 one of its first two bytes is zero.
const char* utf16_order(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xff\xfe") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

bool is_ascii(std::string_view bytes) {
  return std::ranges::all_of(bytes, [](unsigned char byte) { return byte < 0x80; });
}

/// The C1 controls, Unicode's line and paragraph breaks, and its changes of writing direction.
bool is_wide_control(char32_t c) {
  return (c >= 0x80 && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
}

InputError unreadable(const std::string& name) {
  const char* cause = strerror(errno);
  return InputError{fmt::format("cannot read {}: {}", printable(name), cause)};
}

}  // namespace

std::string_view trim(std::string_view text) {
  // The last two are the no-break spaces that come with text pasted from a document.
  constexpr std::array kSpaces{" "sv, "\t"sv, "\r"sv, "\n"sv, "\u00a0"sv, "\u202f"sv};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower{text};
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::optional<char32_t> take_character(std::string_view& utf8) {
  constexpr std::array<char32_t, 5> kLowestOfLength{0, 0, 0x80, 0x800, 0x10000};
  const auto first = static_cast<unsigned char>(utf8.front());
  utf8.remove_prefix(1);
  const std::size_t length = std::countl_one(first);
  if (length == 0) return first;
  if (length == 1 || length > 4 || utf8.size() < length - 1) return std::nullopt;
  char32_t character = first & (0x7fU >> length);
  for (const unsigned char byte : utf8.substr(0, length - 1)) {
    if (std::countl_one(byte) != 1) return std::nullopt;
    character = character << 6U | (byte & 0x3fU);
  }
  const bool surrogate = character >= 0xd800 && character < 0xe000;
  if (character < kLowestOfLength[length] || character > 0x10ffff || surrogate) return std::nullopt;
  utf8.remove_prefix(length - 1);
  return character;
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const char* start = text.data();
    const auto character = take_character(text);
    if (!character || *character < 0x20 || *character == 0x7f) {
      safe += fmt::format("\\x{:02x}", static_cast<unsigned char>(*start));
    } else if (is_wide_control(*character)) {
      safe += fmt::format("\\u{:04x}", static_cast<unsigned>(*character));
    } else {
      safe.append(start, text.data());
    }
  }
  return safe;
}

DecodedText decode_text(std::string bytes) {
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  const char* utf16 = utf16_order(bytes);
  if (utf16 == nullptr && is_ascii(bytes)) return {std::move(bytes)};
  auto text = convert(bytes, utf16 != nullptr ? utf16 : "UTF-8");
  const bool guessed = !text && utf16 == nullptr && !bytes.starts_with(kByteOrderMark);
  if (guessed) text = convert(bytes, "WINDOWS-1252");
  if (!text) throw InputError{"this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"};
  if (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  return {std::move(*text), guessed};
}

std::string read_file(const std::string& path, std::size_t limit) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file{std::fopen(path.c_str(), "re"), std::fclose};
  if (!file) throw unreadable(path);
  return read_stream(file.get(), path, limit);
}

std::string read_stream(std::FILE* file, const std::string& name, std::size_t limit) {
  const auto refuse_above_limit = [&](std::size_t size) {
    if (size > limit)
      throw InputError{fmt::format("{} is larger than the limit of {} bytes", printable(name), limit)};
  };
  // Reading up to the limit would take a good part of a second.
  std::string bytes;
  if (struct stat status{}; fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode)) {
    refuse_above_limit(status.st_size);
    bytes.reserve(status.st_size);
  }
  std::array<char, 65536> piece;
  while (const std::size_t size = std::fread(piece.data(), 1, piece.size(), file)) {
    bytes.append(piece.data(), size);
    refuse_above_limit(bytes.size());
  }
  if (std::ferror(file) != 0) throw unreadable(name);
  return bytes;
}

}  // namespace bfdx
