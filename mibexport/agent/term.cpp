#include "mibexport/agent/term.h"

namespace bfdx::mib {
namespace {

/// A master drops what it has not read when its subagent hangs up.
constexpr Duration kMasterReadingTime = 50ms;

}  // namespace

Term::Term(const AgentOptions& options, const Sources& sources, Memory& memory, Outbox& outbox,
           MasterLink* master)
    : memory_{memory},
      outbox_{outbox},
      master_{master},
      library_{options, sources},
      responder_{options, sources, memory, outbox} {
  if (master_ != nullptr) master_->prepare();
  library_.start();
  if (master_ != nullptr) return;
  for (const std::string& each : options.trap_sinks)
    sinks_.emplace_back(each, Sink::Kind::Traps, options, sources);
  for (const std::string& each : options.inform_sinks)
    sinks_.emplace_back(each, Sink::Kind::Informs, options, sources);
  if (!std::exchange(memory.announced, true)) send(responder_.cold_start());
}

Term::~Term() {
  if (master_ == nullptr) return;
  // Hanging up unregisters everything. The library's own farewell would wait for an answer.
  master_->sever();
  Library::serve_until(std::chrono::steady_clock::now(), Library::kNoDoorbell);
}

Instant Term::do_chores() {
  const Instant now = std::chrono::steady_clock::now();
  Instant deadline = responder_.expire_rows(now);
  if (master_ != nullptr) {
    deadline = std::min(deadline, master_->maintain(now));
    responder_.set_epoch(master_->epoch());
  }
  for (const std::string& context : responder_.open_contexts()) library_.grant_context(context);
  if (now >= outbox_.due()) send_batch(Outbox::kBatch, now);
  return std::min({deadline, outbox_.due(), work_sinks(now)});
}

void Term::drain(Instant deadline) {
  Instant now = std::chrono::steady_clock::now();
  send_batch(Outbox::kQueueLimit, now);
  if (master_ != nullptr) deadline = std::min(deadline, now + kMasterReadingTime);
  for (; now < deadline; now = std::chrono::steady_clock::now()) {
    const Instant next = work_sinks(now);
    if (master_ == nullptr && std::ranges::none_of(sinks_, &Sink::is_waiting)) return;
    Library::serve_until(std::min(next, deadline), Library::kNoDoorbell);
  }
}

void Term::send_batch(std::size_t room, Instant now) {
  if (master_ != nullptr && !master_->has_room()) room = 0;
  for (const Notification& each : outbox_.take(memory_.switches.notify, room, now)) {
    if (auto message = responder_.compose(each)) send(std::move(*message));
  }
}

void Term::send(Message message) {
  if (master_ != nullptr) {
    netsnmp_variable_list* after_time = message.varbinds->next_variable;  // The master has its own.
    return message.context.empty() ? send_v2trap(after_time)
                                   : send_v3trap(after_time, message.context.c_str());
  }
  const auto shared = std::make_shared<const Message>(std::move(message));
  for (Sink& sink : sinks_) sink.add(shared);
}

Instant Term::work_sinks(Instant now) {
  Instant next = kNever;
  for (Sink& sink : sinks_) {
    next = std::min(next, sink.work(now));
    outbox_.count_undelivered(sink.take_losses());
  }
  return next;
}

}  // namespace bfdx::mib
