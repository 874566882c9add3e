#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace bfdx {

/// In the head, or in one piece. Brackets and commas count too.
inline constexpr std::size_t kMostTomlValues = 1'000'000;
/// Of those, without comments and spaces.
inline constexpr std::size_t kMostTomlBytes = 16 << 20;

/// Parts of a TOML text that together are TOML too.
struct TomlPiece {
  struct Span {
    std::string_view text;
    std::uint32_t line;
  };

  std::vector<Span> spans;
  std::size_t first_table = 0;  ///< Its position in the list.
  bool is_inline = false;       ///< It has items of `list = [...]`, without that and the closing bracket.
};

struct CutToml {
  /// All but the list, and its first table too: so the parser sees any other use of the list's name.
  TomlPiece head;
  std::vector<TomlPiece> pieces;
  std::size_t tables = 0;  ///< In the list, as far as it was recognised.
  /// From the start of a value that never ends, or is over the limits. A syntax error there is the cause.
  TomlPiece suspect;
  std::uint32_t line_over_limit = 0;  ///< Where the cutting stopped, or zero.
};

/// Cuts a top-level list of tables into pieces of about `piece_size` bytes, whether it is written as [[list]]
/// or inline. It judges nothing: the text is valid if the head and each piece are.
CutToml cut_toml(std::string_view utf8, std::string_view list, std::size_t piece_size);

}  // namespace bfdx
