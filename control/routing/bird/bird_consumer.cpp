#include "control/routing/bird/bird_consumer.h"

#include <algorithm>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// A reconfiguration or restart of BIRD enables what we disabled, and says nothing.
constexpr Duration kPatrolInterval = 1s;

std::string take_first(std::set<std::string>& names) {
  return std::move(names.extract(names.begin()).value());
}

}  // namespace

BirdConsumer::BirdConsumer(const ConsumerContext& context, const BirdOptions& options)
    : context_{context},
      journal_{context.loop, "bird", options.socket},
      client_{context.loop, options.socket},
      patrol_timer_{context.loop.timer([this] { patrol(); })} {
  for (const auto& [index, session] : context.registry.sessions()) BirdConsumer::configured(session);
  patrol();
}

ConsumerStatus BirdConsumer::status() const {
  ConsumerStatus status = journal_.status();
  status.connections = client_.connected() ? 1 : 0;
  status.sessions = names_of_.size();
  return status;
}

void BirdConsumer::stop() {
  patrol_timer_->set(kNever);
  failures_.clear();
  while (!names_of_.empty()) bind(names_of_.begin()->first, {});
  work();
}

void BirdConsumer::configured(const SessionEntry& session) {
  std::vector<std::string> names = session.options->bird_protocols.value_or(std::vector<std::string>{});
  std::erase_if(names, [&](const std::string& name) {
    if (is_bird_name(name)) return false;
    journal_.failed(bird_quoted(printable(name)) + " is not the name of a BIRD protocol");
    return true;
  });
  bind(session.index(), names);
}

void BirdConsumer::bind(SessionIndex index, const std::vector<std::string>& names) {
  if (const auto former = names_of_.extract(index)) {
    for (const std::string& name : former.mapped()) {
      protocols_[name].sessions.erase(index);
      reviews_.insert(name);
    }
  }
  for (const std::string& name : names) {
    protocols_[name].sessions.insert(index);
    reviews_.insert(name);
  }
  if (!names.empty()) names_of_[index] = names;
}

void BirdConsumer::changed(const SessionEntry& session, const VerdictChange& change) {
  const auto found = names_of_.find(session.index());
  if (found == names_of_.end() || change.was == change.verdict.path) return;
  (change.is_failure() ? failures_ : reviews_).insert(found->second.begin(), found->second.end());
}

bool BirdConsumer::any_path_is(const Protocol& protocol, Health path) const {
  return std::ranges::any_of(protocol.sessions,
                             [&](SessionIndex index) { return context_.feed.verdict(index).path == path; });
}

bool BirdConsumer::must_hold(const Protocol& protocol) const {
  return any_path_is(protocol, Health::Failed) ||
         std::ranges::any_of(protocol.sessions, [&](SessionIndex index) {
           const SessionEntry* session = context_.registry.find(index);
           return session != nullptr && session->options->bird_strict.value_or(false) &&
                  context_.feed.verdict(index).path == Health::Unknown &&
                  session->row->live.status().up_count == 0;
         });
}

bool BirdConsumer::should_release(const Protocol& protocol) const {
  if (protocol.mark == Signed::No || must_hold(protocol)) return false;
  return protocol.mark == Signed::Maybe || !any_path_is(protocol, Health::Unknown);
}

void BirdConsumer::patrol() {
  patrol_timer_->set(context_.loop.now() + kPatrolInterval);
  if (busy_) return;
  run("show status", [this](const BirdReply& reply) {
    journal_.set_version(reply.version());
    for (const auto& [name, protocol] : protocols_) {
      if (protocol.mark != Signed::No || must_hold(protocol)) reviews_.insert(name);
    }
  });
}

void BirdConsumer::work() {
  if (!busy_ && !failures_.empty()) disable(take_first(failures_));
  while (!busy_ && !reviews_.empty()) {
    const std::string name = take_first(reviews_);
    const Protocol& protocol = protocols_[name];
    if (must_hold(protocol)) {
      disable(name);
    } else if (protocol.mark == Signed::Unchecked || should_release(protocol)) {
      inspect(name);
    } else if (protocol.sessions.empty()) {
      protocols_.erase(name);
    }
  }
}

void BirdConsumer::disable(const std::string& name) {
  protocols_[name].mark = Signed::Maybe;
  run("disable " + bird_quoted(name) + ' ' + bird_quoted(kBirdSignature),
      [this, name](const BirdReply& reply) {
        if (reply.has(kBirdDisabled)) journal_.acted("disabled " + name);
        if (!must_hold(protocols_[name])) reviews_.insert(name);
      });
}

void BirdConsumer::inspect(const std::string& name) {
  run("show protocols all " + bird_quoted(name), [this, name](const BirdReply& reply) {
    Protocol& protocol = protocols_[name];
    if (std::ranges::none_of(reply.lines, &BirdLine::is_signature)) {
      protocol.mark = Signed::No;
      reviews_.insert(name);
    } else if (should_release(protocol)) {
      enable(name);
    } else if (protocol.mark == Signed::Unchecked) {
      protocol.mark = Signed::Inherited;
    }
  });
}

void BirdConsumer::enable(const std::string& name) {
  run("enable " + bird_quoted(name), [this, name](const BirdReply& reply) {
    if (reply.has(kBirdEnabled)) journal_.acted("enabled " + name);
    protocols_[name].mark = Signed::No;
    reviews_.insert(name);
  });
}

void BirdConsumer::run(const std::string& command, std::function<void(const BirdReply&)> done) {
  busy_ = true;
  client_.request(command, [this, command, done = std::move(done)](const BirdReply& reply) {
    busy_ = false;
    if (reply.ok() || reply.fault == Fault::Refused) {
      journal_.set_contact(Contact::Connected);
      if (!reply.ok()) journal_.failed(command + ": " + reply.error);
      done(reply);
      return work();
    }
    journal_.failed(reply.error);
    journal_.set_contact(reply.fault == Fault::Absent ? Contact::Connecting : Contact::NotAnswering);
    // The patrol starts afresh. A failure that is over by then is no reason to reset a peering.
    failures_.clear();
    reviews_.clear();
  });
}

}  // namespace bfdx
