#include "control/base/long_toml.h"

#include <fmt/core.h>

#include "control/base/toml_text.h"

namespace bfdx {
namespace {

constexpr std::size_t kLongestParsedWhole = 256 << 10;

/// A piece as one text, which knows where its lines came from.
class JoinedPiece {
 public:
  JoinedPiece(const TomlPiece& piece, std::string_view list) {
    if (piece.is_inline) text_ = fmt::format("{}=[", list);
    std::uint32_t line = 1;
    for (const TomlPiece::Span& span : piece.spans) {
      if (!starts_.empty()) {
        // So that no line has two origins.
        if (!text_.ends_with('\n')) text_ += '\n';
        line += static_cast<std::uint32_t>(std::count(text_.begin() + counted_, text_.end(), '\n'));
        counted_ = std::ssize(text_);
      }
      starts_.push_back({line, span.line});
      text_ += span.text;
    }
    if (piece.is_inline) text_ += ']';
  }

  Value parse() const try {
    Value root = parse_toml(text_);
    renumber(root);
    return root;
  } catch (const InputError& error) {
    throw InputError{error.what(), original(error.line())};
  }

 private:
  struct Start {
    std::uint32_t joined;
    std::uint32_t original;
  };

  std::uint32_t original(std::uint32_t line) const {
    const auto after = std::ranges::upper_bound(starts_, line, {}, &Start::joined);
    return after == starts_.begin() ? line : line - std::prev(after)->joined + std::prev(after)->original;
  }

  void renumber(Value& value) const {
    value.line = original(value.line);
    if (auto* members = std::get_if<Value::Table>(&value.data)) {
      for (Value::Member& member : *members) renumber(member.value);
    } else if (auto* items = std::get_if<Value::List>(&value.data)) {
      for (Value& item : *items) renumber(item);
    }
  }

  std::string text_;
  std::ptrdiff_t counted_ = 0;
  std::vector<Start> starts_;
};

}  // namespace

LongToml::LongToml(std::string_view utf8, std::string_view list, std::size_t piece_size)
    : text_{utf8}, list_{list} {
  refuse_bare_returns(utf8);
  cut_ = cut_toml(utf8, list, piece_size);
  if (cut_.suspect.spans.empty()) return;
  check_syntax();
  refuse_suspect();
}

void LongToml::refuse_suspect() {
  if (cut_.line_over_limit == 0) {
    parse(cut_.suspect);
    return;
  }
  auto& [text, first_line] = cut_.suspect.spans.front();
  text = text.substr(0, kLongestParsedWhole);
  try {
    parse(cut_.suspect);
  } catch (const InputError& error) {
    // On the last lines it is only that the text was cut short.
    if (error.line() + 1 < first_line + std::ranges::count(text, '\n')) throw;
  }
  throw InputError{fmt::format("one [[{}]], or all the rest of a file, may hold no more than the limit of {} "
                               "keys and values, in {} MiB",
                               list_, kMostTomlValues, kMostTomlBytes >> 20U),
                   cut_.line_over_limit};
}

void LongToml::check_syntax() const {
  if (text_.size() <= kLongestParsedWhole) parse_toml(text_);
}

Value LongToml::parse(const TomlPiece& piece) const { return JoinedPiece{piece, list_}.parse(); }

void LongToml::visit_piece(const TomlPiece& piece, const std::function<void(Section&)>& visit) const {
  const Value root = parse(piece);
  Section{root, "the file"}.for_each_table(list_, visit);
}

void LongToml::for_each_table(const std::function<void(Section&)>& visit) const {
  visit_piece(cut_.head, visit);
  for (const TomlPiece& piece : cut_.pieces) visit_piece(piece, visit);
}

void LongToml::refuse_more_than(std::size_t most, std::string_view key, const std::string& cause) const {
  if (cut_.tables <= most) return;
  const auto after = std::ranges::upper_bound(cut_.pieces, most, {}, &TomlPiece::first_table);
  const TomlPiece& piece = after == cut_.pieces.begin() ? cut_.head : *std::prev(after);
  visit_piece(piece, [&, position = piece.first_table](const Section& table) mutable {
    if (position++ == most) table.fail(key, cause);
  });
}

}  // namespace bfdx
