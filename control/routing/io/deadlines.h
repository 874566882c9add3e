#pragma once

#include <map>
#include <set>

#include "control/routing/io/loop.h"

namespace bfdx {

/// A deadline for each of many keys, on one timer.
template <typename Key>
class Deadlines {
 public:
  Deadlines(Loop& loop, std::function<void(const Key&)> expired)
      : loop_{loop}, expired_{std::move(expired)}, timer_{loop.timer([this] { expire(); })} {}

  void set(const Key& key, Instant deadline) {
    cancel(key);
    by_key_.emplace(key, deadline);
    by_time_.emplace(deadline, key);
    timer_->set_no_later_than(deadline);
  }

  void cancel(const Key& key) {
    const auto found = by_key_.find(key);
    if (found == by_key_.end()) return;
    by_time_.erase({found->second, key});
    by_key_.erase(found);
  }

  const std::map<Key, Instant>& pending() const { return by_key_; }

 private:
  /// A crowd that expires together must not keep the control thread from a failure.
  static constexpr int kPerTurn = 64;

  void expire() {
    const Instant now = loop_.now();
    for (int i = 0; i < kPerTurn && !by_time_.empty() && by_time_.begin()->first <= now; ++i) {
      const Key key = by_time_.begin()->second;
      cancel(key);
      expired_(key);
    }
    timer_->set(by_time_.empty() ? kNever : by_time_.begin()->first);
  }

  Loop& loop_;
  std::function<void(const Key&)> expired_;
  std::map<Key, Instant> by_key_;
  std::set<std::pair<Instant, Key>> by_time_;
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx
