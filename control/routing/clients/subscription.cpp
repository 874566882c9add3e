#include "control/routing/clients/subscription.h"

#include <utility>

namespace bfdx {
namespace {

/// Of a snapshot, in one turn of the loop: some 50 µs of work.
constexpr std::size_t kSnapshotChunk = 16 << 10;

}  // namespace

Subscription::Subscription(const ConsumerContext& context, FeedListener& source, Stream& stream,
                           Journal& journal, const std::size_t& limit)
    : context_{context},
      source_{source},
      stream_{stream},
      journal_{journal},
      limit_{limit},
      next_turn_{context.loop.timer([this] { continue_snapshot(); })} {
  start_snapshot();
}

void Subscription::offer(SessionIndex index, std::string_view line) {
  if (phase_ == Phase::Overrun || (phase_ == Phase::Snapshot && index > sent_up_to_)) return;
  const auto fits = [&] { return stream_.backlog() + changes_.size() + line.size() <= limit_; };
  if (!fits()) flush();  // The socket may take it.
  if (fits()) {
    changes_.append(line);
    return;
  }
  phase_ = Phase::Overrun;
  changes_ = std::string{};
  stream_.write("{\"event\":\"resync\"}\n");
  journal_.failed("it fell more than " + std::to_string(limit_) + " bytes behind, and must resynchronise");
  next_turn_->set(context_.loop.now());
}

void Subscription::flush() {
  if (phase_ != Phase::Live || changes_.empty()) return;
  stream_.write(changes_);
  changes_.clear();
}

void Subscription::drained() {
  if (phase_ != Phase::Live) next_turn_->set_no_later_than(context_.loop.now());
}

void Subscription::start_snapshot() {
  phase_ = Phase::Snapshot;
  sent_up_to_ = 0;
  stream_.write("{\"event\":\"snapshot\"}\n");
  next_turn_->set(context_.loop.now());
}

void Subscription::continue_snapshot() {
  source_.flush();  // What happened before this part of the snapshot must not follow it.
  if (phase_ == Phase::Live || stream_.backlog() != 0) return;
  if (phase_ == Phase::Overrun) return start_snapshot();

  const Registry::Sessions& sessions = context_.registry.sessions();
  const Instant now = context_.loop.now();
  std::string chunk;
  auto next = sessions.upper_bound(sent_up_to_);
  for (; next != sessions.end() && chunk.size() < std::min(kSnapshotChunk, limit_ / 2); ++next) {
    sent_up_to_ = next->first;
    const Verdict verdict = context_.feed.verdict(next->first);
    SubscriptionEvent{SubscriptionEvent::Kind::Session, next->second, {verdict, verdict.path, now}}
        .append_json(context_.registry, chunk);
  }
  if (next != sessions.end()) {
    stream_.write(chunk);
    return next_turn_->set(now);
  }
  stream_.write(chunk + "{\"event\":\"synced\"}\n");
  phase_ = Phase::Live;
  flush();
  journal_.acted("sent a snapshot");
}

}  // namespace bfdx
