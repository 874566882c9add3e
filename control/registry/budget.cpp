#include "control/registry/budget.h"

#include <fmt/core.h>

#include <utility>

namespace bfdx {
namespace {

/// For a session to come Up, and to come back after a failure.
constexpr Duration kTimeToComeUp = 5s;
constexpr Duration kTimeToRecover = 60s;

}  // namespace

Budget::Budget(std::size_t workers, Actions actions) : actions_{std::move(actions)}, accounts_(workers) {}

void Budget::limit_to(unsigned max_load) { max_load_ = max_load; }

void Budget::attach(WorkerId worker, PortId port, bool kernel_backed) {
  Account& account = accounts_[worker];
  account.ports |= 1U << port;
  account.meter.assume_for_port(port, kernel_backed);
  account.costs.raise_to(account.meter.costs());
  account.granted_share = account.costs.of(account.granted);
}

void Budget::detach(WorkerId worker, PortId port) { accounts_[worker].ports &= ~(1U << port); }

void Budget::enter(const Booking& booking, int sign) {
  if (booking.worker == kUnbooked) return;
  Account& account = accounts_[booking.worker];
  const auto add = [sign](Traffic& traffic, const Appetite& appetite) {
    appetite.each_rate([&](std::size_t kind, double rate) { traffic[kind] += sign * rate; });
  };
  add(account.wanted, booking.appetite);
  add(booking.pooled ? account.pooled : account.granted, booking.allowed());
  if (booking.pooled) {
    add(account.pooled_at_1s, booking.appetite.at_least(1s));
  } else {
    account.granted_share += sign * account.costs.of(booking.allowed());
  }
  account.floored += booking.floor != 0us ? sign : 0;
  account.slowed += booking.slowed() ? sign : 0;
  account.held_back += booking.held_back() ? sign : 0;
}

bool Budget::has_room(const Account& account, double share) const {
  return max_load_ == 0 || share <= 0 ||
         (account.granted_share + share <= kFastShare * limit() && account.meter.load() <= overload());
}

void Budget::grant(Booking& booking, Interval floor) {
  booking.floor = floor;
  booking.pooled = false;
  booking.ticket = ++tickets_;
  // At random, or two bfdx that have each slowed the other's sessions would swap them for ever.
  const auto extra =
      static_cast<Duration::rep>(scramble(first_round_.time_since_epoch().count() + tickets_) % 50);
  booking.safe_until = std::max(booking.safe_until, later(kTimeToComeUp + extra * 100ms));
}

void Budget::put_in_pool(Booking& booking, Interval floor) const {
  booking.floor = floor;
  booking.pooled = true;
}

Interval Budget::floor_for_pool(const Account& account, double fill) const {
  const double seconds = account.costs.of(account.pooled_at_1s) / ((1 - kFastShare) * limit() * fill);
  for (Interval decade = 1ms; decade <= 10s; decade *= 10) {
    for (const unsigned step : {1U, 2U, 5U}) {
      if (std::chrono::duration<double>{step * decade}.count() >= seconds) return step * decade;
    }
  }
  return 100s;
}

void Budget::book(Slot slot, WorkerId worker, Appetite appetite) {
  if (slot >= bookings_.size()) bookings_.resize(slot + 1);
  Booking& booking = bookings_[slot];
  // A session that has lost its path keeps its room.
  if (appetite.port == kNoPort) appetite.port = booking.appetite.port;
  if (booking.worker == worker && booking.appetite == appetite) return;
  const Booking before = booking;
  amend(booking, [&] {
    booking.appetite = appetite;
    booking.worker = worker;
    admit(booking, before);
  });
}

void Budget::admit(Booking& booking, const Booking& before) {
  const Account& account = accounts_[booking.worker];
  const Appetite& appetite = booking.appetite;
  Appetite moved = before.appetite;
  moved.port = appetite.port;
  const bool known = before.worker != kUnbooked && before.appetite.port != kNoPort;
  // Another port is no reason to slow it. If the worker is then overloaded, the last to be sped up give way.
  if (known && moved == appetite) return;
  booking.needed = appetite.fastest();

  const double had = known && !before.pooled ? account.costs.of(before.allowed()) : 0;
  const auto fits = [&](Interval floor) {
    const double share = account.costs.of(appetite.at_least(floor));
    return share <= had || has_room(account, share);
  };
  if (had != 0 && account.costs.of(appetite) <= had) {
    booking.floor = {};
  } else if (fits({})) {
    grant(booking, {});
  } else {
    // Of many that come at once, the first do not know how many will share the pool.
    Interval floor = std::max<Interval>(floor_for_pool(account, 1), account.pool_floor);
    if (account.costs.of(account.pooled) + account.costs.of(appetite.at_least(floor)) >
        (1 - kFastShare) * limit())
      floor = std::max<Interval>(floor, 1s);
    put_in_pool(booking, floor);
    // Asking for more never loses it what it had.
    if (const Interval kept = before.allowed().fastest();
        had != 0 && !before.appetite.shut && kept < 1s && fits(kept)) {
      booking.floor = kept;
      booking.pooled = false;
    }
  }
}

void Budget::cancel(Slot slot) {
  amend(bookings_[slot], [&] { bookings_[slot] = {}; });
}

void Budget::relocate(Slot slot, WorkerId worker) {
  Booking& booking = bookings_[slot];
  if (booking.worker != kUnbooked) amend(booking, [&] { booking.worker = worker; });
}

bool Budget::can_relocate(Slot slot, WorkerId worker) const {
  const Booking& booking = bookings_[slot];
  return booking.pooled || has_room(accounts_[worker], accounts_[worker].costs.of(booking.allowed()));
}

void Budget::note_state(Slot slot, bool up) {
  Booking& booking = bookings_[slot];
  if (booking.worker == kUnbooked) return;
  if (booking.up && !up) booking.safe_until = later(kTimeToRecover);
  // This is on the way of a failure's report, and the accounts know nothing of such a session's state.
  if (booking.floor == 0us) {
    booking.up = up;
    return;
  }
  amend(booking, [&] {
    booking.up = up;
    booking.needed = up ? actions_.pace_of_peer(slot) : booking.appetite.fastest();
  });
}

std::size_t Budget::slowed() const {
  std::size_t total = 0;
  for (const Account& account : accounts_) total += account.slowed;
  return total;
}

double Budget::booked(WorkerId worker) const {
  const Account& account = accounts_[worker];
  return account.granted_share + account.costs.of(account.pooled);
}

Duration Budget::spacing(WorkerId worker) const {
  // A step of a handshake is a frame each way on the full path, and may bring a Poll and its Final.
  const Account& account = accounts_[worker];
  double dearest = 0;
  for (PortId port = 0; port < kMaxPorts; ++port) {
    if ((account.ports >> port & 1U) != 0)
      dearest = std::max(dearest, account.meter.costs().of_exchange(port));
  }
  // What is booked may be about to come Up.
  const double spare = std::max(1 - std::max(account.meter.load(), booked(worker)), 0.2);
  const std::chrono::duration<double> spacing{5 * (dearest + kChangeSeconds) / spare};
  return std::chrono::duration_cast<Duration>(spacing);
}

std::string Budget::advice() const {
  if (slowed() == 0) return {};
  double wanted = 0;
  for (const Account& account : accounts_)
    wanted += account.costs.of(account.wanted) / account.meter.caution();
  const std::string remedy = advise_on_load(wanted, accounts_.size(), max_load_);
  return fmt::format(
      "{} session(s) run at slower timers{}", slowed(),
      remedy.empty() ? " until a worker of their port has measured room for them" : ": " + remedy);
}

}  // namespace bfdx
