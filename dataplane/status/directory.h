#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "dataplane/status/rcu.h"
#include "dataplane/status/session_row.h"

namespace bfdx {

/// Every session at one moment, in each order that the MIBs walk.
struct Listing {
  using Rows = std::vector<const SessionRow*>;

  Rows by_index;
  Rows by_discriminator;
  Rows by_address;  ///< By ifindex, local address, peer address and index; none, then IPv4, then IPv6.
  SessionIndex next_index = 1;   ///< One that no session has.
  std::uint64_t generation = 0;  ///< Rises with each listing, so that a reader can keep what it derives.
};

/// The sessions, for readers on any thread. Only the control thread writes, and it never waits for a reader.
class Directory {
 public:
  Directory();
  /// The readers must have stopped.
  ~Directory();
  Directory(const Directory&) = delete;
  Directory& operator=(const Directory&) = delete;

  /// The listing, its rows and their live records stay valid while the lock is held.
  const Listing& read(const rcu::ReadLock& /*lock*/) const {
    return *current_.load(std::memory_order_acquire);
  }

  /// The caller keeps the row alive and unchanged until it passes it to erase().
  void insert(const SessionRow& row) { inserted_.push_back(&row); }
  void erase(std::unique_ptr<const SessionRow> row) { pending_.rows.push_back(std::move(row)); }
  /// The last row inserted differs from the last erased only in its path.
  void note_move() { ++pending_.moves; }
  /// `action` runs in a later reclaim(), once no reader can see the rows erased so far.
  void when_unread(std::function<void()> action) { pending_.actions.push_back(std::move(action)); }

  /// Shows readers the changes so far. Behind a stuck reader it puts them off, to bound memory: call it
  /// again. `meanwhile` runs often while many changes are sorted, and may only call when_unread().
  void publish(SessionIndex next_index, const std::function<void()>& meanwhile = [] {});
  /// Frees what readers have left.
  void reclaim();
  /// Whether readers have yet to be shown a change.
  bool has_changes() const {
    return !inserted_.empty() || !pending_.rows.empty() || !pending_.actions.empty();
  }
  /// Whether there are changes, and readers would still find every session without them.
  bool has_only_moves(SessionIndex next_index) const {
    return pending_.moves != 0 && pending_.moves == inserted_.size() &&
           pending_.moves == pending_.rows.size() && next_index == listing_->next_index;
  }
  /// Whether publish() or reclaim() has work left.
  bool busy() const { return has_changes() || !retired_.empty(); }

 private:
  struct Garbage {
    std::unique_ptr<const Listing> listing;
    std::vector<std::unique_ptr<const SessionRow>> rows;
    std::vector<std::function<void()>> actions;
    std::shared_ptr<std::atomic<bool>> unread;
    std::size_t moves = 0;
  };

  std::unique_ptr<const Listing> listing_;
  std::atomic<const Listing*> current_;
  Listing::Rows inserted_;
  Garbage pending_;
  std::deque<Garbage> retired_;
};

}  // namespace bfdx
