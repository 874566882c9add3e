#include "control/config/text.h"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <memory>
#include <optional>

#include "control/config/value.h"

namespace bfdx {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, decltype(&iconv_close)> converter{opened, iconv_close};
  std::string text;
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

std::string printable(std::string_view text) {
  std::string safe;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    if (byte < 0x20 || byte == 0x7f) {
      safe += fmt::format("\\x{:02x}", byte);
    } else if (byte == 0xc2 && next >= 0x80 && next < 0xa0) {  // The C1 controls.
      safe += fmt::format("\\u{:04x}", next);
      ++i;
    } else {
      safe += text[i];
    }
  }
  return safe;
}

DecodedText decode_text(std::string_view bytes) {
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  const char* utf16 = utf16_order(bytes);
  auto text = convert(bytes, utf16 != nullptr ? utf16 : "UTF-8");
  const bool guessed = !text && utf16 == nullptr && !bytes.starts_with(kByteOrderMark);
  if (guessed) text = convert(bytes, "WINDOWS-1252");
  if (!text) throw InputError{"this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"};
  if (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  return {std::move(*text), guessed};
}

std::string read_file(const std::string& path, std::size_t limit) {
  const auto failure = [&] {
    return InputError{fmt::format("cannot read {}: {}", printable(path), strerror(errno))};
  };
  const std::unique_ptr<FILE, int (*)(FILE*)> file{std::fopen(path.c_str(), "re"), std::fclose};
  if (!file) throw failure();
  std::string bytes;
  std::array<char, 65536> piece;
  while (const std::size_t size = std::fread(piece.data(), 1, piece.size(), file.get())) {
    bytes.append(piece.data(), size);
    if (bytes.size() > limit) {
      throw InputError{fmt::format("{} is larger than the limit of {} bytes", printable(path), limit)};
    }
  }
  if (std::ferror(file.get()) != 0) throw failure();
  return bytes;
}

}  // namespace bfdx
