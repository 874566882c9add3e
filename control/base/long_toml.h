#pragma once

#include <functional>

#include "control/base/section.h"
#include "control/base/toml_cutter.h"

namespace bfdx {

/// A TOML text with one long list of tables. A parsed table takes twenty times the memory of its text, so the
/// list is parsed a piece at a time. Everything here throws InputError, with the line in the whole text.
class LongToml {
 public:
  static constexpr std::size_t kPieceSize = 8 << 10;

  /// Both texts must outlive it.
  LongToml(std::string_view utf8, std::string_view list, std::size_t piece_size = kPieceSize);

  /// Everything, but with only the start of the list.
  Value parse_head() const { return parse(cut_.head); }
  void for_each_table(const std::function<void(Section&)>& visit) const;
  /// It may be too low for a list that is written in an unusual way.
  std::size_t tables() const { return cut_.tables; }
  /// If there are more than `most` tables, it fails at `key` of the next one, and parses none of the others.
  void refuse_more_than(std::size_t most, std::string_view key, const std::string& cause) const;
  /// For a caller that has found another fault, which a syntax error in a later piece may have caused. A text
  /// that is too long to parse whole is let off.
  void check_syntax() const;

 private:
  Value parse(const TomlPiece& piece) const;
  void visit_piece(const TomlPiece& piece, const std::function<void(Section&)>& visit) const;
  void refuse_suspect();

  std::string_view text_;
  std::string_view list_;
  CutToml cut_;
};

}  // namespace bfdx
