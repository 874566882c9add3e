#include "control/config/error_line.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/base/text.h"
#include "control/model/key_fields.h"
#include "control/model/setting_names.h"

namespace bfdx {
namespace {

constexpr std::size_t kLongestShown = 300;
constexpr std::string_view kKeyCharacters =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-.";
constexpr std::string_view kHidden = "...";

/// Those that are known to hold no secret, since any other could be a misspelt password.
bool is_public_key(std::string_view key) {
  constexpr std::string_view kOthers =
      " peer profile id key_id key_file socket state_dir workers poll stall_grace max_load max_sessions "
      "include read_group log_level name driver pci vdev queues queue_size host_mbps listen per_session "
      "agentx allow trap_sinks inform_sinks trap_user contact location notifications write write_routing "
      "enable disable poll_interval path_interval max_paths bfd_socket vty_dir prefix ldp_profile ldp_poll "
      "ldp_hold_down hold max_hold forget_after linger restart_time subscriber_buffer discriminators ";
  return (setting_bit(key) != 0 && key != "auth") ||
         std::ranges::count(kKeyFields, key, &KeyField::key) != 0 ||
         kOthers.find(fmt::format(" {} ", key)) != std::string_view::npos;
}

bool is_toml(std::string_view text) {
  try {
    parse_toml(text);
    return true;
  } catch (const InputError&) {
    return false;
  }
}

/// Without the typographic quotes that a word processor puts around it.
std::string_view without_curly_quotes(std::string_view value) {
  for (const std::string_view quote : {"\u201c", "\u201d", "\u201e", "\u2018", "\u2019"}) {
    if (value.starts_with(quote)) value.remove_prefix(quote.size());
    if (value.ends_with(quote)) value.remove_suffix(quote.size());
  }
  return value;
}

/// What was meant by a value that has no quotes and is not TOML, and what was wrong with it.
std::pair<std::string, std::string_view> mend_value(std::string_view value) {
  const std::string word = lower_case(value);
  constexpr std::string_view kNoFlag = "a flag is true or false, in lower case";
  if (word == "true" || word == "yes" || word == "on") return {"true", kNoFlag};
  if (word == "false" || word == "no" || word == "off") return {"false", kNoFlag};
  if (word.find_first_not_of("0123456789") == std::string::npos)
    return {word.substr(std::min(word.find_first_not_of('0'), word.size() - 1)),
            "a number has no leading zero"};
  const std::string_view text = without_curly_quotes(value);
  return {format_json({std::string{text}}), text == value ? "a time, an address or other text needs quotes"
                                                          : "quotes must be straight, not curly"};
}

/// Reads a line that need not be TOML, up to its comment.
class LineReading {
 public:
  explicit LineReading(std::string_view line) : rest_{line} {
    while (!rest_.empty() && rest_.front() != '#') {
      if (std::string_view{" \t=,{}[]"}.find(rest_.front()) != std::string_view::npos) {
        take_punctuation();
      } else if (std::exchange(value_follows_, false)) {
        take_value();
      } else {
        take_word();
      }
    }
  }

  /// Empty if none of it may be shown.
  std::string_view as_written() const { return has_key_ ? trim(written_) : ""; }
  std::string_view as_it_should_be() const { return trim(mended_); }
  /// What mending has put right. Empty unless the line is TOML after that.
  std::string_view mistake() const {
    std::string_view line = trim(mended_with_secrets_);
    if (line.ends_with(',')) line.remove_suffix(1);
    // It may be one item of a list that has several lines.
    return is_toml(fmt::format("{}{}", line.starts_with('{') ? "a = " : "", line)) ? mistake_ : "";
  }

 private:
  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  void put(std::string_view token, bool shown) {
    written_ += shown ? token : kHidden;
    mended_ += shown ? token : kHidden;
    mended_with_secrets_ += token;
  }

  void take_punctuation() {
    const char mark = rest_.front();
    const std::string_view token = take(1);
    put(mark == '\t' ? " " : token, true);
    if (mark == '{' || mark == '[') open_ += mark;
    if ((mark == '}' || mark == ']') && !open_.empty()) open_.pop_back();
    if (mark == '{' || mark == '}' || mark == ']') key_ = {};
    if (mark == '=' || mark == '{') value_follows_ = mark == '=';
    if (mark == ',') value_follows_ = open_.ends_with('[');
  }

  void take_word() {
    const std::string_view word = take(rest_.find_first_of(" \t=,{}[]#"));
    const bool is_key = trim(rest_).starts_with('=') && word.find_first_not_of(kKeyCharacters) == word.npos;
    key_ = is_key ? word.substr(word.rfind('.') + 1) : "";
    const bool shown = is_key || is_public_key(word);
    has_key_ |= shown;
    put(word, shown);
  }

  std::size_t string_length() const {
    std::size_t end = 1;
    while (end < rest_.size() && rest_[end] != rest_.front())
      end += rest_[0] == '"' && rest_[end] == '\\' ? 2 : 1;
    return end + 1;
  }

  void take_value() {
    const bool quoted = rest_.front() == '"' || rest_.front() == '\'';
    const std::string_view bare = rest_.substr(0, rest_.find_first_of(open_.empty() ? "#" : "#,}]"));
    const std::string_view value = take(quoted ? string_length() : bare.find_last_not_of(" \t") + 1);
    // After a missing quote or comma, a value has swallowed the next key.
    const bool shown = is_public_key(key_) && value.find('=') == value.npos;
    if (quoted || is_toml(fmt::format("a = {}", value))) return put(value, shown);
    const auto [mended, mistake] = mend_value(value);
    mistake_ = shown ? mistake : "text needs straight quotes";
    written_ += shown ? value : kHidden;
    mended_ += shown ? mended : fmt::format("\"{}\"", kHidden);
    mended_with_secrets_ += mended;
  }

  std::string_view rest_;
  std::string_view key_;
  std::string open_;  ///< The brackets and braces around what comes next.
  bool value_follows_ = false;
  bool has_key_ = false;
  std::string_view mistake_;
  std::string written_;
  std::string mended_;
  std::string mended_with_secrets_;
};

std::string_view line_of(std::string_view text, std::uint32_t number) {
  for (; number > 1; --number) text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  return trim(text.substr(0, text.find_first_of("\r\n")));
}

/// Empty unless the line is a heading, such as [daemon].
std::string_view heading_in(std::string_view line) {
  line = trim(line.substr(0, line.find('#')));
  const bool plain = line.find_first_not_of(fmt::format("{}[] ", kKeyCharacters)) == line.npos;
  return line.starts_with('[') && plain ? line : "";
}

std::string with_line(const std::string& cause, std::string_view whole) {
  if (whole.starts_with("```") || whole.starts_with("~~~"))
    return fmt::format("{} is a Markdown fence, left in from a paste; delete the line", whole.substr(0, 3));
  const std::string_view line = whole.substr(0, kLongestShown);
  const LineReading reading{line};
  if (line == whole && !reading.mistake().empty())
    return fmt::format("{}; write the line as: {}", reading.mistake(), printable(reading.as_it_should_be()));
  const std::string shown = printable(heading_in(line).empty() ? reading.as_written() : heading_in(line));
  if (shown.empty() || cause.starts_with(shown + ' ')) return cause;
  return fmt::format("{}{} {} line reads: {}{}", cause, cause.ends_with('?') ? "" : ";",
                     cause.ends_with('?') ? "The" : "the", shown, line == whole ? "" : " ...");
}

}  // namespace

InputError located(const InputError& error, std::string_view file, std::string_view utf8) {
  const std::uint32_t line = std::max(error.line(), 1U);
  const std::string cause = error.line() == 0 ? error.what() : with_line(error.what(), line_of(utf8, line));
  return InputError{fmt::format("{}:{}: {}", printable(file), line, cause), line};
}

}  // namespace bfdx
