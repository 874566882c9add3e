#pragma once

#include "control/model/session_fields.h"
#include "control/registry/operator_sessions.h"

namespace bfdx {

/// A file of [[session]] tables, for `add file` and `delete file`. Its errors name the file and the line.
class SessionFile {
 public:
  /// It uses nothing but its arguments, so any thread may read one. Throws InputError.
  SessionFile(std::string name, std::string utf8, const SessionScope& scope, std::size_t max_sessions);

  /// Both check every session first, and change nothing if they throw InputError.
  /// `meanwhile` runs between every few sessions, and must not add or remove any.
  struct Target {
    const Registry& registry;
    OperatorSessions& sessions;
    std::size_t max_sessions;
    std::function<void()> meanwhile;
  };
  struct Outcome {
    std::size_t sessions = 0;
    std::size_t shared = 0;  ///< Those that have other owners.
  };
  using Done = std::function<void(const Outcome& outcome, const std::string& not_stored)>;
  void add_to(const Target& target, const Done& done) const;
  void delete_from(const Target& target, const Done& done) const;

 private:
  /// Calls `check(request, line)` for each session.
  void check_each(const Target& target, auto check) const;

  std::string name_;
  std::string text_;
  std::vector<SessionRequest> requests_;
  std::vector<std::uint32_t> lines_;
};

}  // namespace bfdx
