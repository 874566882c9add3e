#pragma once

#include <future>
#include <set>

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
  void close() { refuse_calls("bfdxd is stopping"); }
  /// The control thread is going to wait for the agent: until resume(), no SET waits for it. One that is not
  /// yet on disk is taken back.
  void pause();
  void resume();
  /// There is no agent any more: undoes what only an agent could undo.
  void let_go();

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
    bool answered = false;  ///< Then the editor may be gone.
    Verdict verdict;
    std::vector<Before> done;
    std::size_t saving = 0;
  };

  Verdict on_control_thread(std::function<void()> work);
  static void answer(Job& job, Verdict verdict);
  void refuse_calls(std::string cause);
  Verdict judge(const mib::Changes& changes) const;
  void judge_row(SessionIndex index, const mib::ManagedRow& row, std::vector<SessionKey>& new_keys) const;
  void carry_out(const mib::Changes& changes);
  void change_row(SessionIndex index, const std::optional<mib::ManagedRow>& row);
  OperatorSessions::Done count_save();
  void hold_index(SessionIndex index, bool held);
  void roll_back();
  void put_in_force();
  /// Answers once the change is on disk and in the directory.
  void conclude();

  asio::io_context& io_;
  const Config& config_;
  SessionTable& table_;
  OperatorSessions& stored_;
  mib::ManagedRows restored_;
  std::set<SessionIndex> held_;
  std::mutex mutex_;  ///< Covers the next two.
  std::string closed_for_;
  std::weak_ptr<Job> posted_;
  std::shared_ptr<Job> job_;
  std::optional<bool> shut_all_;
  Alarm concluding_;
};

}  // namespace bfdx
