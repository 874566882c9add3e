#include "control/routing/clients/clients.h"

#include "control/base/text.h"

namespace bfdx {

using Kind = SubscriptionEvent::Kind;

Clients::Program::Program(Clients& clients, std::unique_ptr<Stream> stream)
    : clients_{clients},
      owner_{OwnerKind::Client, ++clients.last_instance_},
      stream_{std::move(stream)},
      journal_{clients.context_.loop, "client-" + std::to_string(owner_.instance), ""} {
  clients_.clients_[owner_] = this;
}

Clients::Program::~Program() {
  const ConsumerContext& context = clients_.context_;
  clients_.clients_.erase(owner_);
  for (const SessionIndex index : sessions_)
    context.leases.release_after(owner_, index, context.patience.restart_time);
}

void Clients::Program::subscribe(std::string_view name) {
  name_ = printable(name.substr(0, 64));
  subscription_.emplace(clients_.context_, clients_, *stream_, journal_, clients_.buffer_limit_);
}

SessionIndex Clients::Program::claim(const SessionRequest& request) {
  try {
    const SessionIndex index = clients_.context_.leases.claim(owner_, request);
    sessions_.insert(index);
    return index;
  } catch (const InputError& error) {
    journal_.failed("refused peer " + to_string(request.key.peer) + ": " + error.what());
    throw;
  }
}

void Clients::Program::release(SessionIndex index) {
  if (sessions_.erase(index) == 0) {
    throw InputError{"this connection has no claim on session " + std::to_string(index)};
  }
  clients_.context_.leases.release_after(owner_, index, {});
}

void Clients::Program::drained() {
  if (subscription_) subscription_->drained();
}

std::vector<ConsumerStatus> Clients::status() const {
  std::vector<ConsumerStatus> rows;
  for (const auto& [owner, client] : clients_) {
    ConsumerStatus& row = rows.emplace_back(client->journal_.status());
    row.address = client->name_;
    row.contact =
        client->subscription_ && client->subscription_->behind() ? Contact::NotAnswering : Contact::Connected;
    row.connections = 1;
    row.sessions = client->sessions_.size();
  }
  return rows;
}

void Clients::added(const SessionEntry& session) {
  if (clients_.empty()) return;
  const Verdict verdict = context_.feed.verdict(session.index());
  events_.emplace_back(Kind::Added, session, VerdictChange{verdict, verdict.path, context_.loop.now()});
}

void Clients::changed(const SessionEntry& session, const VerdictChange& change) {
  if (!clients_.empty()) events_.emplace_back(Kind::Change, session, change);
}

void Clients::removed(const SessionEntry& session) {
  if (clients_.empty()) return;
  for (const auto& [owner, client] : clients_) client->sessions_.erase(session.index());
  const Verdict verdict{State::AdminDown, Diag::AdminDown, Health::Disabled};
  events_.emplace_back(Kind::Removed, session, VerdictChange{verdict, verdict.path, context_.loop.now()});
}

void Clients::flush() {
  std::string line;
  for (const SubscriptionEvent& event : events_) {
    line.clear();
    event.append_json(context_.registry, line);
    for (const auto& [owner, client] : clients_) {
      if (client->subscription_) client->subscription_->offer(event.index, line);
    }
  }
  events_.clear();
  for (const auto& [owner, client] : clients_) {
    if (client->subscription_) client->subscription_->flush();
  }
}

}  // namespace bfdx
