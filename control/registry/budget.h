#pragma once

#include <functional>

#include "control/registry/load_meter.h"
#include "dataplane/engine/discriminators.h"

namespace bfdx {

/// Keeps each worker's sessions within a share of its time.
///
/// A session is booked at the rates that it advertises, so its peer cannot make it dearer. One that does not
/// fit gets a floor under its intervals. Most of those are in the worker's pool: a twentieth of the budget,
/// which they share at one floor.
class Budget {
 public:
  /// What a round asks of its owner.
  struct Actions {
    std::function<void(Slot)> retime;
    /// Returns whether the session is on its way, and has been relocated.
    std::function<bool(Slot, WorkerId)> move;
    /// The highest floor that an Up session would not notice, given what its peer asks for.
    std::function<Interval(Slot)> pace_of_peer;
  };

  Budget(std::size_t workers, Actions actions);

  /// In percent. Zero is no limit, which is how it starts.
  void limit_to(unsigned max_load);
  void attach(WorkerId worker, PortId port, bool kernel_backed);
  void detach(WorkerId worker, PortId port);

  /// For a new session, or new settings.
  void book(Slot slot, WorkerId worker, Appetite appetite);
  void cancel(Slot slot);
  /// It keeps its timers.
  void relocate(Slot slot, WorkerId worker);
  bool can_relocate(Slot slot, WorkerId worker) const;
  /// Also when the peer has changed its timers.
  void note_state(Slot slot, bool up);

  /// A round: a reading of each worker, and then balance().
  void measure(WorkerId worker, const LoadMeter::Reading& reading);
  void balance(Instant now);
  /// How soon the next round should be.
  Duration pause() const;

  /// The intervals to run at.
  Appetite allowed(Slot slot) const { return bookings_[slot].allowed(); }
  const Appetite& wanted(Slot slot) const { return bookings_[slot].appetite; }
  /// Its floor, or zero if that costs it nothing.
  Interval slowed_to(Slot slot) const {
    return bookings_[slot].slowed() ? bookings_[slot].floor : Interval{};
  }
  std::size_t slowed(WorkerId worker) const { return accounts_[worker].slowed; }
  std::size_t slowed() const;
  /// The measured share of its time, and the share if all its sessions ran at what they are allowed.
  double load(WorkerId worker) const { return accounts_[worker].meter.load(); }
  double booked(WorkerId worker) const;
  /// Between packets that can wait.
  Duration spacing(WorkerId worker) const;
  unsigned max_load() const { return max_load_; }
  /// Why sessions are slowed, and what would make them fit. Empty if none is.
  std::string advice() const;

 private:
  static constexpr WorkerId kUnbooked = 0xff;
  /// Since the first round.
  using Age = std::chrono::duration<std::uint32_t, std::deci>;

  struct Booking {
    Appetite appetite;
    Interval floor{};
    Interval needed{};         ///< The highest floor that it would not notice.
    std::uint32_t ticket = 0;  ///< Counts up with each speeding-up.
    Age safe_until{};          ///< Until then it keeps room that it does not use.
    WorkerId worker = kUnbooked;
    bool pooled = false;
    bool up = false;

    Appetite allowed() const { return appetite.at_least(floor); }
    bool slowed() const { return floor > (pooled ? appetite.fastest() : needed) && !appetite.shut; }
    /// Its peer is ready to go faster.
    bool held_back() const { return up && floor > needed; }
  };

  struct Account {
    LoadMeter meter;
    WorkCosts costs{WorkCosts::kCaution};  ///< The meter's, but no lower than at a recent overload.
    WorkCosts overload_costs;
    Age wary_until{};
    Age wariness{};
    Traffic granted{};
    Traffic pooled{};
    Traffic pooled_at_1s{};
    Traffic wanted{};
    double granted_share = 0;
    Interval pool_floor{};
    std::size_t floored = 0;
    std::size_t slowed = 0;
    std::size_t held_back = 0;
    std::uint32_t ports = 0;
    double allowance = 0;      ///< What this round may still promote.
    double least_refused = 0;  ///< The smallest share that has had to wait in this sweep, or zero.
    bool crowded = false;      ///< A session that is held back has found no room.
  };

  double limit() const { return max_load_ / 100.0; }
  /// Beyond this load, sessions are slowed. The gap to limit() keeps noise from moving any.
  double overload() const { return std::min(limit() * 9 / 8, (limit() + 1) / 2); }
  bool has_room(const Account& account, double share) const;
  void enter(const Booking& booking, int sign);
  /// Every change to a booking goes through this, which keeps the accounts.
  void amend(Booking& booking, auto change) {
    enter(booking, -1);
    change();
    enter(booking, 1);
  }
  void admit(Booking& booking, const Booking& before);
  void grant(Booking& booking, Interval floor);
  void put_in_pool(Booking& booking, Interval floor) const;
  Interval floor_for_pool(const Account& account, double fill) const;
  Age later(Duration time) const { return age_ + std::chrono::duration_cast<Age>(time); }

  void relieve(WorkerId worker);
  /// Each returns whether the session's floor has changed.
  bool review(Slot slot);
  bool promote(Slot slot);
  bool give_way(Slot slot);

  Actions actions_;
  std::vector<Account> accounts_;
  std::deque<Booking> bookings_;
  unsigned max_load_ = 0;
  std::uint32_t tickets_ = 0;
  Instant first_round_{};
  Age age_{};
  Slot next_to_review_ = 0;
  std::array<WorkerId, kMaxPorts> roomiest_{};
};

}  // namespace bfdx
