#include <gtest/gtest.h>

#include <future>
#include <random>
#include <set>
#include <thread>

#include "dataplane/status/directory.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

TEST(TimingWheel, ReachesEachDeadlineWithinATickAndInFewSteps) {
  constexpr std::uint32_t kEntries = 20'000;
  TimingWheel wheel{kEntries};
  std::mt19937_64 random{1};
  Instant now{TimingWheel::kTick * TimingWheel::kUnarmed - 1s};  // Positions wrap on the way.
  wheel.reset(now);
  std::vector<Instant> deadlines(kEntries);
  std::vector<int> early(kEntries);
  const auto arm = [&](std::uint32_t id) {
    const std::array<std::uint64_t, 3> longest{2'500'000'000, 300'000'000,
                                               id < 1000 ? 6'000'000U : 100'000'000U};
    deadlines[id] = now + Duration{1 + random() % longest.at(id % 3)};
    early[id] = 0;
    wheel.add(id, wheel.position_for(deadlines[id]));
  };
  for (std::uint32_t id = 0; id < kEntries; ++id) arm(id);

  TimingWheel::Batch due;
  for (const Instant end = now + 3s; now < end; now = wheel.next_due(now + 1s)) {
    for (wheel.take_due(now, due); due.count != 0; wheel.take_due(now, due)) {
      for (const std::uint32_t id : std::span{due.ids}.first(due.count)) {
        ASSERT_LT(now - deadlines[id], TimingWheel::kTick);
        if (now >= deadlines[id]) {
          arm(id);
        } else {
          ASSERT_LE(++early[id], id % 3 == 0 ? 3 : 1);
          wheel.add(id, wheel.position_for(deadlines[id]));
        }
      }
    }
    ASSERT_FALSE(wheel.crowded());
  }
  for (const Instant deadline : deadlines) ASSERT_GT(deadline, now - TimingWheel::kTick);
}

TEST(TimingWheel, SaysWhenDeadEntriesCrowdIt) {
  TimingWheel wheel{16};
  wheel.reset(Instant{});
  std::uint32_t added = 0;
  for (; !wheel.crowded(); ++added) wheel.add(0, added * TimingWheel::kTicksPerStep);
  EXPECT_GT(added, 4000);
  wheel.reset(Instant{});
  EXPECT_FALSE(wheel.crowded());
}

TEST(Discriminators, LeadBackToTheirSlotAndNeverRepeat) {
  const Discriminators discriminators{1 << 20, 42};
  std::set<std::uint32_t> seen;
  for (const Slot slot : {0U, 1U, 777U, (1U << 20U) - 1}) {
    for (std::uint32_t use = 0; use < discriminators.uses_per_slot(); ++use) {
      const std::uint32_t value = discriminators.make(slot, use);
      ASSERT_EQ(discriminators.slot_of(value), slot);
      ASSERT_TRUE(seen.insert(value).second);
    }
  }
}

TEST(Discriminators, EveryBitDependsOnTheSecret) {
  std::array<int, 32> ones{};
  for (std::uint64_t secret = 0; secret < 1000; ++secret) {
    const std::uint32_t value = Discriminators{1 << 20, secret}.make(0, 0);
    for (unsigned bit = 0; bit < 32; ++bit) ones.at(bit) += static_cast<int>(value >> bit & 1U);
  }
  for (const int count : ones) EXPECT_NEAR(count, 500, 80);
}

TEST(SourcePorts, AreUniqueUpTo16384SessionsAndInRange) {
  const Fabric fabric{{.secret = 5}};
  std::set<int> ports;
  for (Slot slot = 0; slot < 16384; ++slot) ports.insert(fabric.source_port(slot));
  EXPECT_EQ(std::tuple(ports.size(), *ports.begin(), *ports.rbegin()), std::tuple(16384U, 49152, 65535));
}

TEST(AddressIndex, AgreesWithAModelUnderChurn) {
  constexpr Slot kSlots = 16;
  AddressIndex index{kSlots, 7};
  std::mt19937 random{1};
  const auto key_of = [&](unsigned number) {
    return index.key_in_vrf(SessionType::Multihop, 0, address_of(0, number), address_of(1));
  };
  std::array<std::vector<Slot>, 24> holders;
  for (int step = 0; step < 20'000; ++step) {
    const Slot slot = random() % kSlots;
    const unsigned number = random() % (holders.size() + 4);
    const bool keyed = number < holders.size();
    index.set(slot, AddressIndex::Kind::EchoMac, keyed ? key_of(number) : AddressIndex::Key::None);
    if (!keyed || std::ranges::count(holders.at(number), slot) == 0) {
      for (auto& list : holders) std::erase(list, slot);
      if (keyed) holders.at(number).push_back(slot);
    }
    for (unsigned n = 0; n < holders.size(); ++n) {
      ASSERT_EQ(index.find(key_of(n)), holders.at(n).empty() ? kNoSlot : holders.at(n).front());
    }
  }
}

TEST(FrameRing, KeepsFramesWholeAndInOrderAcrossItsEnd) {
  FrameRing ring{4096};
  std::mt19937 random{1};
  std::deque<Frame> model;
  for (std::uint32_t step = 0; step < 5000; ++step) {
    const Frame frame(random() % 2049, static_cast<std::uint8_t>(step));
    if (ring.push(static_cast<std::uint32_t>(frame.size()), frame)) model.push_back(frame);
    ASSERT_EQ(ring.count_up_to(1000), model.size());
    if (random() % 2 == 0) continue;
    const auto [tag, bytes] = ring.front();
    ASSERT_EQ(std::pair(std::size_t{tag}, Frame(bytes.begin(), bytes.end())),
              std::pair(model.front().size(), model.front()));
    ring.pop();
    model.pop_front();
  }
  EXPECT_FALSE(ring.has_room(2049));
}

TEST(Directory, ListsRowsInEachOrderAsTheyComeChangeAndGo) {
  const rcu::ThreadRegistration registration;
  Directory directory;
  std::mt19937 random{1};
  std::map<SessionIndex, std::unique_ptr<const SessionRow>> rows;
  for (int round = 0; round < 60; ++round) {
    for (int change = 0; change < 20; ++change) {
      const SessionIndex index = 1 + random() % 50;
      if (auto old = rows.extract(index)) directory.erase(std::move(old.mapped()));
      if (random() % 3 == 0) continue;
      rows[index] = std::make_unique<SessionRow>(SessionRow{.index = index,
                                                            .discriminator = index * 2654435761U,
                                                            .ifindex = index % 3,
                                                            .peer = address_of(0, random() % 9)});
      directory.insert(*rows[index]);
    }
    rcu::wait_for_deferred();
    directory.publish(1);

    const rcu::ReadLock lock;
    const Listing& listing = directory.read(lock);
    Listing::Rows expected;
    for (const auto& [index, row] : rows) expected.push_back(row.get());
    ASSERT_EQ(listing.by_index, expected);
    std::ranges::stable_sort(expected, {},
                             [](const SessionRow* row) { return std::pair{row->ifindex, row->peer}; });
    ASSERT_EQ(listing.by_address, expected);
    std::ranges::sort(expected, {}, &SessionRow::discriminator);
    ASSERT_EQ(listing.by_discriminator, expected);
  }
}

TEST(Directory, LetsTheCallerWorkWhileItSortsManyChanges) {
  const rcu::ThreadRegistration registration;
  std::vector<SessionRow> rows(2000);
  Directory directory;
  for (SessionIndex index = 0; SessionRow & row : rows) {
    row.index = row.discriminator = ++index;
    directory.insert(row);
  }
  int turns = 0;
  int actions = 0;
  directory.publish(1, [&] {
    ++turns;
    directory.when_unread([&] { ++actions; });
  });
  EXPECT_GT(turns, 20);
  rcu::wait_for_deferred();
  directory.reclaim();
  EXPECT_EQ(actions, turns);
}

TEST(Directory, AStuckReaderDelaysReuseAndBlocksNothing) {
  const rcu::ThreadRegistration registration;
  Directory directory;
  std::promise<void> reading;
  std::promise<void> may_leave;
  std::thread reader{[&] {
    const rcu::ThreadRegistration own;
    const rcu::ReadLock lock;
    reading.set_value();
    may_leave.get_future().wait();
  }};
  reading.get_future().wait();
  int reused = 0;
  for (int i = 0; i < 100; ++i) {
    directory.when_unread([&] { ++reused; });
    directory.publish(1);
    std::this_thread::sleep_for(1ms);
  }
  EXPECT_EQ(reused, 0);
  may_leave.set_value();
  reader.join();
  while (directory.busy()) directory.publish(1);
  EXPECT_EQ(reused, 100);
}

}  // namespace
}  // namespace bfdx::test
