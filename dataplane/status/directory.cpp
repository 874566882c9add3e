#include "dataplane/status/directory.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace bfdx {
namespace {

constexpr std::size_t kMaxRetiredListings = 8;
constexpr unsigned kComparisonsPerStep = 1024;

/// Reads only the rows near each change, so one change among many sessions costs little more than a copy.
template <typename KeyOf>
Listing::Rows amend(const Listing::Rows& old, Listing::Rows& erased, Listing::Rows& inserted, auto& count_one,
                    KeyOf key_of) {
  const auto before = [&](const SessionRow* a, const SessionRow* b) {
    count_one();
    return key_of(*a) < key_of(*b);
  };
  std::ranges::sort(erased, before);
  std::ranges::sort(inserted, before);

  Listing::Rows rows;
  rows.reserve(old.size() - erased.size() + inserted.size());
  auto from = old.begin();
  const auto copy_up_to = [&](const SessionRow* row) {
    const auto until = std::lower_bound(from, old.end(), row, before);
    rows.insert(rows.end(), from, until);
    from = until;
  };
  auto next_erased = erased.begin();
  const auto erase_up_to = [&](const SessionRow* limit) {
    for (; next_erased != erased.end() && (limit == nullptr || !before(limit, *next_erased)); ++next_erased) {
      copy_up_to(*next_erased);
      ++from;
    }
  };
  for (const SessionRow* row : inserted) {
    erase_up_to(row);
    copy_up_to(row);
    rows.push_back(row);
  }
  erase_up_to(nullptr);
  rows.insert(rows.end(), from, old.end());
  return rows;
}

Listing::Rows without(const Listing::Rows& sorted, const Listing::Rows& sorted_others, auto before) {
  Listing::Rows rest;
  std::ranges::set_difference(sorted, sorted_others, std::back_inserter(rest), before);
  return rest;
}

}  // namespace

Directory::Directory() : listing_{std::make_unique<Listing>()}, current_{listing_.get()} {
  rcu::start_deferring();
}

Directory::~Directory() {
  if (!retired_.empty()) rcu::wait_for_deferred();
}

void Directory::publish(SessionIndex next_index, const std::function<void()>& meanwhile) {
  reclaim();
  if ((!has_changes() && next_index == listing_->next_index) || retired_.size() >= kMaxRetiredListings)
    return;

  auto count_one = [&meanwhile, compared = 0U]() mutable {
    if (++compared % kComparisonsPerStep == 0) meanwhile();
  };
  const auto by_pointer = [&](const SessionRow* a, const SessionRow* b) {
    count_one();
    return std::less{}(a, b);
  };
  Listing::Rows all_erased;
  all_erased.reserve(pending_.rows.size());
  for (const auto& row : pending_.rows) all_erased.push_back(row.get());
  Listing::Rows all_inserted = std::exchange(inserted_, {});
  std::ranges::sort(all_erased, by_pointer);
  std::ranges::sort(all_inserted, by_pointer);
  // A row may have come and gone since the last listing.
  Listing::Rows erased = without(all_erased, all_inserted, by_pointer);
  Listing::Rows inserted = without(all_inserted, all_erased, by_pointer);

  auto listing = std::make_unique<Listing>();
  listing->by_index =
      amend(listing_->by_index, erased, inserted, count_one, [](const SessionRow& row) { return row.index; });
  listing->by_discriminator = amend(listing_->by_discriminator, erased, inserted, count_one,
                                    [](const SessionRow& row) { return row.discriminator; });
  listing->by_address = amend(listing_->by_address, erased, inserted, count_one, [](const SessionRow& row) {
    return std::tie(row.ifindex, row.local, row.peer, row.index);
  });
  listing->next_index = next_index;
  listing->generation = listing_->generation + 1;

  current_.store(listing.get(), std::memory_order_release);
  pending_.listing = std::exchange(listing_, std::move(listing));
  pending_.unread = std::make_shared<std::atomic<bool>>(false);
  // Freeing very many rows would hold up the control thread.
  const auto rows = std::make_shared<decltype(pending_.rows)>(std::move(pending_.rows));
  rcu::after_grace_period([unread = pending_.unread, rows] {
    rows->clear();
    unread->store(true, std::memory_order_release);
  });
  retired_.push_back(std::exchange(pending_, {}));
}

void Directory::reclaim() {
  while (!retired_.empty() && retired_.front().unread->load(std::memory_order_acquire)) {
    const Garbage garbage = std::move(retired_.front());
    retired_.pop_front();
    for (const auto& action : garbage.actions) action();
  }
}

}  // namespace bfdx
