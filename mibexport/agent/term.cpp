#include "mibexport/agent/term.h"

namespace bfdx::mib {

Term::Term(const AgentOptions& options, const Sources& sources, Memory& memory, Outbox& outbox,
           MasterLink* master)
    : memory_{memory},
      outbox_{outbox},
      master_{master},
      library_{options, sources},
      responder_{options, sources, memory, outbox} {
  if (master_ != nullptr) master_->prepare();
  library_.start();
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
  if (now >= outbox_.due()) {
    const std::size_t room = master_ == nullptr || master_->has_room() ? Outbox::kBatch : 0;
    for (const Notification& each : outbox_.take(memory_.switches.notify, room, now)) responder_.send(each);
  }
  return std::min(deadline, outbox_.due());
}

}  // namespace bfdx::mib
