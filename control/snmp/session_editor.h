#pragma once

#include <future>

#include "control/registry/operator_sessions.h"
#include "control/registry/session_table.h"
#include "mibexport/bfd/editor.h"

namespace bfdx {

/// Carries SETs from the agent's thread to the control thread. Only the agent waits.
class SessionEditor final : public mib::Editor {
 public:
  SessionEditor(asio::io_context& io, const Config& config, SessionTable& table, OperatorSessions& stored);

  mib::ManagedRows restored() const override { return restored_; }
  std::optional<mib::Refusal> check(const mib::Changes& changes) override;
  std::optional<mib::Refusal> apply(const mib::Changes& changes) override;

  /// The control thread has left its loop: refuse the SET that waits for it, and all later ones.
  void close() { closed_ = true; }

 private:
  using Verdict = std::optional<mib::Refusal>;

  /// What SNMP had at an index.
  struct Before {
    SessionIndex index = 0;
    bool held = false;
    std::optional<SessionRequest> request;
    OperatorSessions::Storage storage = OperatorSessions::Storage::Volatile;
  };

  /// The one call that is under way.
  struct Job {
    std::promise<Verdict> answer;
    Verdict verdict;
    std::vector<Before> done;
    std::size_t saving = 0;
  };

  Verdict on_control_thread(std::function<void()> work);
  Verdict judge(const mib::Changes& changes) const;
  void judge_row(SessionIndex index, const mib::ManagedRow& row, std::vector<SessionKey>& new_keys) const;
  void carry_out(const mib::Changes& changes);
  void change_row(SessionIndex index, const std::optional<mib::ManagedRow>& row);
  OperatorSessions::Done count_save();
  void roll_back();
  /// Answers once the change is on disk and in the directory.
  void conclude();

  asio::io_context& io_;
  const Config& config_;
  SessionTable& table_;
  OperatorSessions& stored_;
  mib::ManagedRows restored_;
  std::atomic<bool> closed_ = false;
  std::shared_ptr<Job> job_;
  std::optional<bool> shut_all_;
  Alarm concluding_;
};

}  // namespace bfdx
