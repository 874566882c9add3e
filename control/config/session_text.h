#pragma once

#include "control/base/long_toml.h"

namespace bfdx {

/// A file that may have very many [[session]] tables, while it is read. Everything here throws InputError,
/// with a message that starts "FILE:LINE: " if the file has a name.
class SessionText {
 public:
  /// Both must outlive it.
  SessionText(std::string_view name, std::string_view utf8);

  /// Runs a step of the reading, and gives its error the file's name and line.
  void attempt(const std::function<void()>& step) const;
  /// Within attempt(). Of the sessions it has only the first.
  Value parse_head() const { return toml_->parse_head(); }
  void for_each_session(const std::function<void(Section&)>& visit) const;
  /// At once, without reading those that would fit.
  void refuse_more_than(std::size_t most, const std::string& cause) const;

  std::string_view name() const { return name_; }
  /// Perhaps too low.
  std::size_t sessions() const { return toml_->tables(); }

 private:
  std::string_view name_;
  std::string_view utf8_;
  std::optional<LongToml> toml_;
};

}  // namespace bfdx
