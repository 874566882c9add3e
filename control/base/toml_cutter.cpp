#include "control/base/toml_cutter.h"

#include <utility>

#include "control/base/text.h"
#include "control/base/toml_text.h"

namespace bfdx {
namespace {

class TomlCutter {
 public:
  TomlCutter(std::string_view text, std::string_view list, std::size_t piece_size)
      : text_{text}, list_{list}, piece_size_{piece_size} {}

  CutToml cut() && {
    while (here_.offset < text_.size() && cut_.line_over_limit == 0) take_token();
    if (cut_.line_over_limit != 0 || (!cut_.pieces.empty() && (depth_ != 0 || in_open_string_)))
      cut_.suspect = {.spans = {span_from(value_start_)}, .is_inline = value_is_item_};
    end_span();
    return std::move(cut_);
  }

 private:
  enum class Part : std::uint8_t { Head, LastPiece };
  enum class Heading : std::uint8_t { Other, NextTable, WithinTable };
  struct Place {
    std::size_t offset = 0;
    std::uint32_t line = 1;
  };
  struct Weight {
    std::size_t values = 0;
    std::size_t bytes = 0;
  };

  void take_token() {
    const char first = text_[here_.offset];
    std::size_t length = 1;
    switch (first) {
      case ' ':
      case '\t':
      case '\r': ++here_.offset; return;
      case '#': here_.offset += token_length(rest()); return;
      case '\n':
        here_ = {here_.offset + 1, here_.line + 1};
        if (depth_ == 0) begin_statement();
        return;
      case kNoBreakSpace.front():
        if (!rest().starts_with(kNoBreakSpace)) break;
        here_.offset += kNoBreakSpace.size();
        return;
      case '"':
      case '\'': length = take_string(); break;
      case '[':
      case '{': open(first); break;
      case ']':
      case '}': close(); break;
      case '=':
      case ',':
      case '.': ++weight().values; break;
      default: length = word_length();
    }
    previous_ = first;
    here_.offset += length;
    weight().bytes += length;
    if (weight().bytes > kMostTomlBytes || weight().values > kMostTomlValues)
      cut_.line_over_limit = here_.line;
  }

  std::size_t word_length() const {
    const auto is_plain = [](char c) { return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_'; };
    const std::string_view word = rest();
    return std::find_if_not(word.begin() + 1, word.end(), is_plain) - word.begin();
  }

  std::size_t take_string() {
    const std::string_view string = rest().substr(0, token_length(rest()));
    here_.line += static_cast<std::uint32_t>(std::ranges::count(string, '\n'));
    in_open_string_ = string.size() == rest().size() && string.find('\n') != string.npos;
    return string.size();
  }

  void begin_statement() {
    previous_ = '\n';
    value_start_ = here_;
    value_is_item_ = false;
  }

  void open(char bracket) {
    if (depth_ == 0 && bracket == '[') {
      previous_ == '\n' ? take_heading() : look_for_inline_list();
    } else if (depth_ == 1 && in_inline_list_ && bracket == '{' && (previous_ == ',' || previous_ == '[')) {
      begin_table();
      value_start_ = here_;
      value_is_item_ = true;
    }
    ++depth_;
    ++weight().values;
  }

  void close() {
    if (depth_ != 0 && --depth_ == 0 && std::exchange(in_inline_list_, false)) switch_to(Part::Head);
  }

  void look_for_inline_list() {
    if (seen_heading_ || had_inline_list_) return;
    const std::string_view start = trim(span_from(value_start_).text);
    in_inline_list_ = start.starts_with(list_) && trim(start.substr(list_.size())) == "=";
    had_inline_list_ = in_inline_list_;
  }

  void take_heading() {
    seen_heading_ = true;
    switch (had_inline_list_ ? Heading::Other : heading_here()) {
      case Heading::Other: return switch_to(Part::Head);
      case Heading::NextTable: return begin_table();
      // Even after other headings, it belongs to the latest table of the list.
      case Heading::WithinTable: return switch_to(cut_.pieces.empty() ? Part::Head : Part::LastPiece);
    }
  }

  Heading heading_here() {
    std::string_view heading = rest();
    const bool of_list = heading.starts_with("[[");
    heading.remove_prefix(of_list ? 2 : 1);
    if (of_list && heading.starts_with(list_) && heading.substr(list_.size()).starts_with(']'))
      return Heading::NextTable;
    heading = trim(heading.substr(0, heading.find('\n')));
    const bool quoted = heading.starts_with('"') || heading.starts_with('\'');
    const std::string_view key =
        heading.substr(0, quoted ? token_length(heading) : heading.find_first_of(".]"));
    if (!(quoted ? quoted_key_is_list(key) : trim(key) == list_)) return Heading::Other;
    return of_list && trim(heading.substr(key.size())).starts_with(']') ? Heading::NextTable
                                                                        : Heading::WithinTable;
  }

  bool quoted_key_is_list(std::string_view key) try {
    if (key.find('\\') == key.npos) return key.substr(1, key.size() - 2) == list_;
    constexpr std::size_t kLongestEscape = 10;
    if (key.size() > kLongestEscape * list_.size() + 2) return false;
    ++head_weight_.values;  // The parser is slow, so that limit must bound this too.
    return parse_toml(std::string{key} + "=0").find(list_) != nullptr;
  } catch (const InputError&) {
    return false;
  }

  void begin_table() {
    const std::size_t position = cut_.tables++;
    if (position == 0) return switch_to(Part::Head);
    if (position == 1 || here_.offset - piece_start_ >= piece_size_) {
      end_span();
      cut_.pieces.push_back({.first_table = position, .is_inline = in_inline_list_});
      piece_start_ = here_.offset;
      piece_weight_ = {};
    }
    switch_to(Part::LastPiece);
  }

  void switch_to(Part part) {
    if (part != part_) end_span();
    part_ = part;
  }

  void end_span() {
    if (span_start_.offset == here_.offset) return;
    TomlPiece& piece = part_ == Part::Head ? cut_.head : cut_.pieces.back();
    piece.spans.push_back(span_from(std::exchange(span_start_, here_)));
  }

  TomlPiece::Span span_from(Place start) const {
    return {text_.substr(start.offset, here_.offset - start.offset), start.line};
  }
  std::string_view rest() const { return text_.substr(here_.offset); }
  Weight& weight() { return part_ == Part::Head ? head_weight_ : piece_weight_; }

  const std::string_view text_;
  const std::string_view list_;
  const std::size_t piece_size_;
  CutToml cut_;
  Part part_ = Part::Head;
  Place here_;
  Place span_start_;
  Place value_start_;  ///< Of the statement, or of the inline list's item.
  std::size_t piece_start_ = 0;
  Weight head_weight_;
  Weight piece_weight_;
  std::size_t depth_ = 0;
  char previous_ = '\n';  ///< How the last token began. A line break counts only between statements.
  bool value_is_item_ = false;
  bool in_open_string_ = false;
  bool seen_heading_ = false;
  bool in_inline_list_ = false;
  bool had_inline_list_ = false;
};

}  // namespace

CutToml cut_toml(std::string_view utf8, std::string_view list, std::size_t piece_size) {
  return TomlCutter{utf8, list, piece_size}.cut();
}

}  // namespace bfdx
