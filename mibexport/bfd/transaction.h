#pragma once

#include "mibexport/bfd/session_rows.h"

namespace bfdx::mib {

/// One SET, which may span rows and modules, from its checks to its undoing (RFC 3416 4.2.5, RFC 2579).
class Transaction {
 public:
  /// Bounds what a manager can make the agent remember.
  static constexpr std::size_t kMaxInactiveRows = 4096;

  struct Assignment {
    int position = 0;  ///< In the request.
    const Object* object = nullptr;
    Value value;
  };

  struct Failure {
    SetError error = SetError::InconsistentValue;
    int position = 0;
    std::string cause;
  };

  /// `editor` may be null.
  Transaction(Switches& switches, SessionRows& rows, Editor* editor)
      : switches_{switches}, rows_{rows}, editor_{editor}, new_switches_{switches}, old_switches_{switches} {}

  /// The checks that need no state. The value has the object's type.
  std::optional<SetError> add(int position, const Table& table, const Object& object, OidView index,
                              Value value);
  /// Works out the changes. Then check() asks the editor, for which the listing must have been let go.
  std::optional<Failure> plan(const Listing& listing, Instant now);
  std::optional<Failure> check();
  std::optional<Failure> apply();
  /// Does nothing unless apply() succeeded.
  bool undo();

 private:
  Failure failure_of(const Refusal& refusal) const;

  Switches& switches_;
  SessionRows& rows_;
  Editor* editor_;
  std::map<SessionIndex, std::vector<Assignment>> assignments_;  ///< Those of scalars are at 0.
  Switches new_switches_;
  Switches old_switches_;
  Changes changes_;
  Changes reverse_;
  bool applied_ = false;
};

}  // namespace bfdx::mib
