#include "control/snmp/session_editor.h"

#include <spdlog/spdlog.h>

#include <asio/io_context.hpp>
#include <asio/post.hpp>

#include "control/registry/key_checks.h"
#include "control/snmp/session_forms.h"

namespace bfdx {
namespace {

using Kind = mib::ManagedRow::Kind;
using Storage = OperatorSessions::Storage;

Storage storage_of(const mib::ManagedRow& row) {
  return row.form.storage == mib::Storage::Volatile ? Storage::Volatile : Storage::Kept;
}

}  // namespace

SessionEditor::SessionEditor(asio::io_context& io, const Config& config, SessionTable& table,
                             OperatorSessions& stored)
    : io_{io}, config_{config}, table_{table}, stored_{stored}, concluding_{io, [this] { conclude(); }} {
  for (const auto& [index, session] : table.sessions()) {
    if (session.claim_of(kSnmpOwner) != nullptr)
      restored_[index] =
          managed_row_of(session, stored.is_kept(OwnerKind::Snmp, index) ? mib::Storage::NonVolatile
                                                                         : mib::Storage::Volatile);
  }
}

SessionEditor::Verdict SessionEditor::on_control_thread(std::function<void()> work) {
  const auto job = std::make_shared<Job>();
  std::future<Verdict> verdict = job->answer.get_future();
  {
    const std::lock_guard lock{mutex_};
    if (!closed_for_.empty()) return mib::Refusal{mib::SetError::ResourceUnavailable, 0, closed_for_};
    posted_ = job;
  }
  asio::post(io_, [this, job, work = std::move(work)] {
    if (job->answered) return;
    job_ = job;
    work();
  });
  return verdict.get();
}

void SessionEditor::answer(Job& job, Verdict verdict) {
  if (!std::exchange(job.answered, true)) job.answer.set_value(std::move(verdict));
}

void SessionEditor::refuse_calls(std::string cause) {
  const std::lock_guard lock{mutex_};
  closed_for_ = std::move(cause);
  if (const auto job = posted_.lock())
    answer(*job, mib::Refusal{mib::SetError::ResourceUnavailable, 0, closed_for_});
}

void SessionEditor::pause() {
  const std::string cause = "[snmp] is being reloaded";
  if (job_) {
    if (job_->saving != 0) job_->verdict = mib::Refusal{mib::SetError::CommitFailed, 0, cause};
    put_in_force();
    const std::shared_ptr<Job> job = std::exchange(job_, nullptr);
    answer(*job, job->verdict);
  }
  refuse_calls(cause);
}

void SessionEditor::resume() {
  const std::lock_guard lock{mutex_};
  closed_for_.clear();
}

void SessionEditor::let_go() {
  for (const SessionIndex index : std::exchange(held_, {})) table_.indexes().hold(index, false);
  table_.shut_all(false);
}

SessionEditor::Verdict SessionEditor::check(const mib::Changes& changes) {
  return on_control_thread([this, changes] { answer(*std::exchange(job_, nullptr), judge(changes)); });
}

SessionEditor::Verdict SessionEditor::apply(const mib::Changes& changes) {
  return on_control_thread([this, changes] { carry_out(changes); });
}

SessionEditor::Verdict SessionEditor::judge(const mib::Changes& changes) const {
  std::vector<SessionKey> new_keys;
  for (const auto& [index, row] : changes.rows) {
    if (!row) continue;
    try {
      judge_row(index, *row, new_keys);
    } catch (const InputError& error) {
      return mib::Refusal{mib::SetError::InconsistentValue, index, error.what()};
    }
    if (table_.sessions().size() + new_keys.size() > config_.daemon.max_sessions)
      return mib::Refusal{mib::SetError::ResourceUnavailable, index, "max_sessions is reached"};
    if (row->kind != Kind::Inactive && storage_of(*row) == Storage::Kept && !stored_.fault().empty())
      return mib::Refusal{mib::SetError::ResourceUnavailable, index, stored_.fault()};
  }
  return std::nullopt;
}

void SessionEditor::judge_row(SessionIndex index, const mib::ManagedRow& row,
                              std::vector<SessionKey>& new_keys) const {
  const SessionEntry* running = table_.find(index);
  if (running != nullptr && row.kind != Kind::Shutter && running->claim_of(kSnmpOwner) == nullptr)
    throw InputError{"another session has taken the index"};
  if (row.kind == Kind::Inactive) return;

  const SessionRequest request = request_of(index, row, table_, config_);
  if (running == nullptr) {
    require_place(table_, request.key);
    const SessionKey key = identity_of(table_.placed(request.key));
    if (table_.find(request.key) != nullptr || std::ranges::count(new_keys, key) != 0)
      throw InputError{"there is already a session to " + to_string(key.peer)};
    new_keys.push_back(key);
    return;
  }
  const Claim* own = running->claim_of(kSnmpOwner);
  if (own != nullptr && own->options->shutdown == request.options->shutdown) return;
  const auto decisive = std::ranges::find_if(running->claims, [](const Claim& claim) {
    return claim.owner < kSnmpOwner && claim.options->shutdown.has_value();
  });
  if (decisive != running->claims.end() && decisive->options->shutdown != request.options->shutdown)
    throw InputError{"the config or the API says whether the session is shut"};
}

void SessionEditor::carry_out(const mib::Changes& changes) {
  job_->verdict = judge(changes);  // Other owners have had their turns since the check.
  for (const auto& [index, row] : changes.rows) {
    if (job_->verdict) break;
    try {
      change_row(index, row);
    } catch (const InputError& error) {
      job_->verdict = mib::Refusal{mib::SetError::CommitFailed, index, error.what()};
      job_->saving = 0;
    }
  }
  shut_all_ = changes.shut_all;
  concluding_.within(0s);
}

void SessionEditor::change_row(SessionIndex index, const std::optional<mib::ManagedRow>& row) {
  Before before{index, table_.indexes().is_held(index)};
  const SessionEntry* running = table_.find(index);
  if (const Claim* claim = running == nullptr ? nullptr : running->claim_of(kSnmpOwner)) {
    before.request = {claim->key, claim->options};
    before.storage = stored_.is_kept(OwnerKind::Snmp, index) ? Storage::Kept : Storage::Volatile;
  }
  job_->done.push_back(before);

  const bool inactive = row && row->kind == Kind::Inactive;
  hold_index(index, inactive);
  if (!row || inactive) return stored_.remove(OwnerKind::Snmp, index, count_save());

  const SessionRequest request = request_of(index, *row, table_, config_);
  const SessionEntry* twin = table_.find(request.key);
  if (twin != nullptr && twin != running)
    throw InputError{"there is already a session to " + to_string(request.key.peer)};
  stored_.put(OwnerKind::Snmp, request, storage_of(*row), index, count_save());
}

OperatorSessions::Done SessionEditor::count_save() {
  ++job_->saving;
  return [this, job = job_](const std::string& error) {
    if (job->verdict || job->answered) return;
    if (!error.empty()) job->verdict = mib::Refusal{mib::SetError::CommitFailed, 0, error};
    job->saving = job->verdict ? 0 : job->saving - 1;
    concluding_.within(0s);
  };
}

void SessionEditor::hold_index(SessionIndex index, bool held) {
  table_.indexes().hold(index, held);
  held_.erase(index);
  if (held) held_.insert(index);
}

void SessionEditor::roll_back() {
  const std::vector<Before> done = std::exchange(job_->done, {});
  for (auto before = done.rbegin(); before != done.rend(); ++before) {
    hold_index(before->index, before->held);
    try {
      if (before->request) stored_.put(OwnerKind::Snmp, *before->request, before->storage, before->index, {});
      if (!before->request) stored_.remove(OwnerKind::Snmp, before->index, {});
    } catch (const InputError& error) {
      spdlog::error("snmp: session {} could not be put back: {}", before->index, error.what());
    }
  }
}

void SessionEditor::put_in_force() {
  if (job_->verdict) roll_back();
  if (const auto shut = std::exchange(shut_all_, std::nullopt); shut && !job_->verdict)
    table_.shut_all(*shut);
  table_.settle();
}

void SessionEditor::conclude() {
  if (!job_ || job_->saving != 0) return;
  put_in_force();
  // The directory puts a new listing off while many old ones wait to be freed.
  if (table_.directory().has_changes()) return concluding_.within(2ms);
  const std::shared_ptr<Job> job = std::exchange(job_, nullptr);
  answer(*job, job->verdict);
}

}  // namespace bfdx
