#include "control/routing/bird/bird_consumer.h"

#include <algorithm>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// The BGP peer gets it too, in the Cease notification (RFC 9003).
constexpr std::string_view kSignature = "bfdx: BFD session down";
/// A reconfiguration or restart of BIRD enables what we disabled, and says nothing.
constexpr Duration kPatrolInterval = 1s;

constexpr unsigned kDisabled = 9;
constexpr unsigned kEnabled = 11;

/// A bare name could be a keyword, such as `all`.
std::string in_quotes(std::string_view text) { return '"' + std::string{text} + '"'; }

bool is_signature(const BirdLine& line) {
  constexpr std::string_view kLabel = "Message:";
  const std::string_view text = trim(line.text);
  return text.starts_with(kLabel) && trim(text.substr(kLabel.size())) == kSignature;
}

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
    journal_.failed(in_quotes(printable(name)) + " is not the name of a BIRD protocol");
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

bool BirdConsumer::should_release(const Protocol& protocol) const {
  if (protocol.mark == Signed::No || any_path_is(protocol, Health::Failed)) return false;
  return protocol.mark == Signed::Maybe || !any_path_is(protocol, Health::Unknown);
}

void BirdConsumer::patrol() {
  patrol_timer_->set(context_.loop.now() + kPatrolInterval);
  if (busy_) return;
  run("show status", [this](const BirdReply&) {
    for (const auto& [name, protocol] : protocols_) {
      if (protocol.mark != Signed::No || any_path_is(protocol, Health::Failed)) reviews_.insert(name);
    }
  });
}

void BirdConsumer::work() {
  if (!busy_ && !failures_.empty()) disable(take_first(failures_));
  while (!busy_ && !reviews_.empty()) {
    const std::string name = take_first(reviews_);
    const Protocol& protocol = protocols_[name];
    if (any_path_is(protocol, Health::Failed)) {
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
  run("disable " + in_quotes(name) + ' ' + in_quotes(kSignature), [this, name](const BirdReply& reply) {
    if (reply.has(kDisabled)) journal_.acted("disabled " + name);
    if (!any_path_is(protocols_[name], Health::Failed)) reviews_.insert(name);
  });
}

void BirdConsumer::inspect(const std::string& name) {
  run("show protocols all " + in_quotes(name), [this, name](const BirdReply& reply) {
    Protocol& protocol = protocols_[name];
    if (std::ranges::none_of(reply.lines, is_signature)) {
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
  run("enable " + in_quotes(name), [this, name](const BirdReply& reply) {
    if (reply.has(kEnabled)) journal_.acted("enabled " + name);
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
