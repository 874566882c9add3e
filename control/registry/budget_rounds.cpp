// The half of Budget that follows the measured load: it slows sessions, and promotes them.
#include "control/registry/budget.h"

namespace bfdx {
namespace {

// A round must not hold up the report of a failure.
constexpr std::size_t kReviewsPerRound = 16384;
constexpr std::size_t kChangesPerRound = 1000;
/// Of a worker. Costs can rise with the load, so each step is measured before many more follow.
constexpr double kPromotedPerRound = 0.05;
constexpr Duration kFirstWariness = 30s;
constexpr Duration kLongestWariness = 16min;

}  // namespace

void Budget::measure(WorkerId worker, const LoadMeter::Reading& reading) {
  accounts_[worker].meter.read(reading, max_load_ == 0 ? 0.1 : limit() / 8);
}

Duration Budget::pause() const {
  const auto needs_care = [&](const Account& account) {
    return account.floored != 0 ||
           std::max(account.granted_share, account.meter.load()) > std::max(limit(), 0.05) / 4;
  };
  return std::ranges::any_of(accounts_, needs_care) ? 50ms : 250ms;
}

void Budget::balance(Instant now) {
  if (first_round_ == Instant{}) first_round_ = now;
  age_ = std::chrono::duration_cast<Age>(now - first_round_);
  roomiest_.fill(kUnbooked);
  bool any_floored = false;
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(accounts_.size()); ++worker) {
    Account& account = accounts_[worker];
    account.costs = account.meter.costs();
    if (max_load_ != 0 && account.costs.of(account.granted) > overload()) relieve(worker);
    if (age_ < account.wary_until) account.costs.raise_to(account.overload_costs);
    account.granted_share = account.costs.of(account.granted);
    account.allowance =
        max_load_ == 0 ? kMaxWorkers : std::min(kPromotedPerRound, limit() - account.meter.load());
    if (next_to_review_ == 0) account.least_refused = 0;
    account.crowded &= account.held_back != 0;
    if (max_load_ != 0) {
      account.pool_floor =
          std::clamp(account.pool_floor, floor_for_pool(account, 1.25), floor_for_pool(account, 0.7));
    }
    any_floored |= account.floored != 0;
    for (PortId port = 0; port < kMaxPorts; ++port) {
      WorkerId& best = roomiest_[port];
      if ((account.ports >> port & 1U) != 0 &&
          (best == kUnbooked || account.granted_share < accounts_[best].granted_share))
        best = worker;
    }
  }
  if (!any_floored) return;

  std::size_t changes = 0;
  const std::size_t end = std::min(bookings_.size(), next_to_review_ + kReviewsPerRound);
  for (; next_to_review_ < end && changes < kChangesPerRound; ++next_to_review_) {
    if (!review(next_to_review_)) continue;
    actions_.retime(next_to_review_);
    ++changes;
  }
  if (next_to_review_ == bookings_.size()) next_to_review_ = 0;
}

void Budget::relieve(WorkerId worker) {
  Account& account = accounts_[worker];
  // Costs are overestimated on a quiet worker, so only a real overload slows a session that is Up.
  const bool overloaded = account.meter.load() > overload() && !account.meter.flooded();
  std::vector<std::pair<std::uint64_t, Slot>> order;
  for (Slot slot = 0; slot < static_cast<Slot>(bookings_.size()); ++slot) {
    const Booking& booking = bookings_[slot];
    if (booking.worker == worker && !booking.pooled && (overloaded || !booking.up))
      order.emplace_back(std::uint64_t{!booking.up} << 32U | booking.ticket, slot);
  }
  std::ranges::make_heap(order);
  account.granted_share = account.costs.of(account.granted);
  std::vector<Slot> slowed;
  for (auto end = order.end(); end != order.begin() && account.granted_share > kFastShare * limit(); --end) {
    std::ranges::pop_heap(order.begin(), end);
    slowed.push_back((end - 1)->second);
    Booking& booking = bookings_[slowed.back()];
    amend(booking, [&] { put_in_pool(booking, 1s); });
  }
  account.pool_floor = std::max(account.pool_floor, floor_for_pool(account, 1));
  for (const Slot slot : slowed) {
    amend(bookings_[slot], [&] { bookings_[slot].floor = account.pool_floor; });
    note_state(slot, bookings_[slot].up);
    actions_.retime(slot);
  }
  if (!overloaded) return;

  // Packets that were dear may be so again. Each time that it recurs, we wait longer before we forget.
  const bool recurs = account.wariness != Age{} && age_ < account.wary_until + 2 * account.wariness;
  account.wariness = std::chrono::duration_cast<Age>(
      recurs ? std::min<Duration>(2 * account.wariness, kLongestWariness) : kFirstWariness);
  account.wary_until = age_ + account.wariness;
  account.overload_costs = account.costs;
}

bool Budget::review(Slot slot) {
  Booking& booking = bookings_[slot];
  if (booking.worker == kUnbooked) return false;
  const Account& account = accounts_[booking.worker];
  // Room goes first to those whose peers would use it.
  const bool first_in_line =
      booking.held_back() || (account.held_back == 0 && (booking.slowed() || account.slowed == 0));
  if (booking.floor != 0us && first_in_line && promote(slot)) return true;
  if (!booking.pooled) return account.crowded && age_ >= booking.safe_until && give_way(slot);
  if (booking.floor == account.pool_floor) return false;
  // The room for a faster floor may be with those that have yet to be given a slower one.
  const double pool = account.costs.of(account.pooled) / ((1 - kFastShare) * limit());
  if (account.pool_floor < booking.floor && pool > 1.25) return false;
  amend(booking, [&] { booking.floor = account.pool_floor; });
  return true;
}

bool Budget::promote(Slot slot) {
  Booking& booking = bookings_[slot];
  Account& home = accounts_[booking.worker];
  const bool sparing = booking.held_back() && home.crowded && booking.needed > booking.appetite.fastest();
  const Interval floor = sparing ? booking.needed : Interval{};
  const Appetite wanted = booking.appetite.at_least(floor);

  Account* account = &home;
  double share = home.costs.of(wanted) - (booking.pooled ? 0 : home.costs.of(booking.allowed()));
  const auto refuse = [&, asked = share] {
    if (asked > 0 && (home.least_refused == 0 || asked < home.least_refused)) home.least_refused = asked;
    return false;
  };
  // Room that appears in the middle of a sweep is for those before it, unless they need much more.
  const bool out_of_turn = home.least_refused != 0 && share > 0.7 * home.least_refused;
  if (!has_room(home, share)) {
    const WorkerId other = wanted.port == kNoPort ? kUnbooked : roomiest_[wanted.port];
    if (other != kUnbooked) share = accounts_[other].costs.of(wanted);
    if (other == kUnbooked || other == booking.worker || !has_room(accounts_[other], share)) {
      home.crowded |= booking.held_back();
      return refuse();
    }
    account = &accounts_[other];
    if (account->allowance <= 0 || !actions_.move(slot, other)) return false;
  }
  if (account->allowance <= 0 || (account == &home && out_of_turn)) return refuse();
  account->allowance -= share;
  amend(booking, [&] { grant(booking, floor); });
  return true;
}

bool Budget::give_way(Slot slot) {
  Booking& booking = bookings_[slot];
  const Interval before = booking.floor;
  amend(booking, [&] {
    booking.safe_until = later(5s);
    if (!booking.up) {
      booking.needed = booking.appetite.fastest();
      return put_in_pool(booking, std::max<Interval>(accounts_[booking.worker].pool_floor, 1s));
    }
    // It gives up only what its peer does not use.
    booking.needed = actions_.pace_of_peer(slot);
    if (booking.appetite.at_least(booking.needed) != booking.appetite)
      booking.floor = std::max(booking.floor, booking.needed);
  });
  return booking.floor != before;
}

}  // namespace bfdx
