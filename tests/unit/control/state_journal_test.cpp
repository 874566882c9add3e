#include "control/registry/state_journal.h"

#include <gtest/gtest.h>

#include <asio/io_context.hpp>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>

#include "control/base/text.h"

namespace bfdx {
namespace {

using Numbers = std::map<StateJournal::Key, std::int64_t>;

/// Stores numbers by key. Zero is none.
struct NumberStore final : StateJournal::Records {
  explicit NumberStore(const std::string& path) : journal{io, path, 2, "numbers", *this} {
    journal.load([this](const Value& table, std::span<const Value> changes) {
      read(table);
      for (const Value& line : changes) read(line);
    });
  }

  void read(const Value& line) {
    for (const Value& each : *line.get<Value::List>("numbers"))
      put(*each.get<std::int64_t>("key"), *each.get<std::int64_t>("number"));
  }
  void put(StateJournal::Key key, std::int64_t number) {
    numbers[key] = number;
    if (number == 0) numbers.erase(key);
  }
  void change(StateJournal::Key key, std::int64_t number) {
    put(key, number);
    journal.note(key);
  }
  void fill(std::size_t count, std::int64_t number) {
    for (std::size_t key = 0; key < count; ++key) change(key, number);
  }
  /// Returns the error.
  std::string save() {
    std::optional<std::string> outcome;
    journal.save([&](const std::string& error) { outcome = error; });
    while (!outcome) io.run_one();
    return *outcome;
  }

  std::optional<StateJournal::Key> key_from(StateJournal::Key first) const override {
    const auto next = numbers.lower_bound(first);
    return next == numbers.end() ? std::nullopt : std::optional{next->first};
  }
  Value record(StateJournal::Key key) const override {
    ++records_made;
    Value table;
    table.set("key", key);
    table.set("number", numbers.contains(key) ? numbers.at(key) : 0);
    return table;
  }

  asio::io_context io;
  asio::executor_work_guard<asio::io_context::executor_type> running{io.get_executor()};
  Numbers numbers;
  mutable std::size_t records_made = 0;
  StateJournal journal;
};

class StateJournalTest : public testing::Test {
 protected:
  StateJournalTest() { std::filesystem::create_directory(folder); }
  ~StateJournalTest() override { std::filesystem::remove_all(folder); }

  std::string text() const { return read_file(path, SIZE_MAX); }
  std::ptrdiff_t lines() const { return std::ranges::count(text(), '\n'); }
  /// What a start would find after a crash now.
  Numbers stored() const { return NumberStore{path}.numbers; }

  const std::string folder = testing::TempDir() + "bfdx-journal-" + std::to_string(getpid());
  const std::string path = folder + "/numbers.json";
};

TEST_F(StateJournalTest, AChangeCostsOneRecordAlsoAfterAStart) {
  NumberStore first{path};
  first.fill(5000, 1);
  ASSERT_EQ(first.save(), "");
  const std::string table = text();

  NumberStore store{path};
  store.change(7, 0);
  ASSERT_EQ(store.save(), "");
  EXPECT_EQ(store.records_made, 1);
  EXPECT_EQ(text(), table + R"({"numbers":[{"key":7,"number":0}]})" + '\n');
  store.journal.compact();
  EXPECT_EQ(lines(), 1);
  EXPECT_EQ(stored(), store.numbers);
}

TEST_F(StateJournalTest, ALastLineTornAnywhereLosesOnlyItsOwnChanges) {
  NumberStore store{path};
  for (const int key : {1, 2}) {
    store.change(key, 5);
    store.save();
  }
  const Numbers confirmed = store.numbers;
  const std::size_t confirmed_size = text().size();
  store.change(1, 0);
  store.change(3, 6);
  store.save();
  const std::string whole = text();

  for (std::size_t size = confirmed_size; size + 1 < whole.size(); ++size) {
    // The disk may also have the line's end, and not its middle.
    std::ofstream{path} << whole.substr(0, size) << (size % 2 == 0 ? "" : std::string(3, '\0') + "]}\n");
    NumberStore next{path};
    ASSERT_EQ(next.numbers, confirmed) << size;
    if (size % 16 > 1) continue;
    next.change(9, 9);
    ASSERT_EQ(next.save(), "");
    ASSERT_EQ(stored(), next.numbers) << size;
  }
}

TEST_F(StateJournalTest, DamageBeforeTheLastLineIsAFaultAndIsLeftAlone) {
  const std::string damaged = "{\"version\":2,\"numbers\":[]}\n{\"numb\n{\"numbers\":[]}\n";
  std::ofstream{path} << damaged;
  NumberStore store{path};
  store.change(1, 1);
  EXPECT_NE(store.save().find("line 2 is not valid JSON"), std::string::npos);
  store.journal.compact();
  EXPECT_EQ(text(), damaged);
}

TEST_F(StateJournalTest, AnEarlierFormatIsReplacedAndNeverAppendedTo) {
  for (const std::string_view gap : {"", "\n  "}) {
    std::ofstream{path} << R"({"version":1,)" << gap << R"("numbers":[{"key":1,"number":2}]})" << '\n';
    std::filesystem::permissions(path, std::filesystem::perms::owner_all);
    NumberStore{path}.journal.finish();
    EXPECT_EQ(text(), std::string{R"({"version":2,"numbers":[{"key":1,"number":2}]})"} + '\n');
  }
}

TEST_F(StateJournalTest, AFileThatIsNotAsItWasLeftIsWrittenAfresh) {
  NumberStore store{path};
  store.change(1, 1);
  store.save();
  std::ofstream{path, std::ios::app} << "{\"numb";
  store.change(2, 2);
  EXPECT_EQ(store.save(), "");
  EXPECT_EQ(stored(), store.numbers);

  std::filesystem::remove_all(folder);
  store.change(3, 3);
  EXPECT_NE(store.save().find("cannot write"), std::string::npos);
  std::filesystem::create_directory(folder);
  store.change(4, 4);
  EXPECT_EQ(store.save(), "");
  EXPECT_EQ(stored(), (Numbers{{1, 1}, {2, 2}, {3, 3}, {4, 4}}));
}

TEST_F(StateJournalTest, ChangesAreConfirmedWhileTheFileIsCompacted) {
  constexpr std::size_t kCount = 3000;
  NumberStore store{path};
  for (const std::size_t changes : {kCount, kCount / 2, kCount / 2 + 1}) {
    store.fill(changes, static_cast<std::int64_t>(changes));
    store.save();
  }
  const std::size_t longest = text().size();
  // Behind the listing, and ahead of it.
  for (const std::size_t key : {0UL, kCount - 1, 1UL}) {
    store.change(key, 0);
    store.journal.save([](const std::string&) {});
    store.journal.finish();
    EXPECT_GT(text().size(), longest);
    EXPECT_EQ(stored(), store.numbers);
  }
  store.io.poll();
  store.journal.finish();
  EXPECT_LT(text().size(), longest * 2 / 3);
  EXPECT_EQ(stored(), store.numbers);
}

TEST_F(StateJournalTest, TheFileAlwaysShowsOneMomentAndNoneBeforeTheLastConfirmed) {
  NumberStore store{path};
  std::mt19937 random{1};
  std::vector<Numbers> moments{{}};
  std::size_t confirmed = 0;
  for (std::int64_t round = 1; round <= 120; ++round) {
    for (std::size_t left = random() % 4 == 0 ? random() % 1500 : 1; left != 0; --left)
      store.change(random() % 400, random() % 4 == 0 ? 0 : round);
    moments.push_back(store.numbers);
    store.journal.save([&confirmed, round](const std::string&) { confirmed = round; });
    for (std::size_t turns = random() % 20; turns != 0; --turns) store.io.poll_one();
    if (random() % 8 == 0) store.journal.finish();
    ASSERT_NE(std::find(moments.begin() + confirmed, moments.end(), stored()), moments.end()) << round;
  }
  store.journal.finish();
  EXPECT_EQ(stored(), store.numbers);
}

}  // namespace
}  // namespace bfdx
