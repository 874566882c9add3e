#include <random>
#include <set>

#include "tests/unit/mibexport/scene_fixture.h"

namespace bfdx::mib {
namespace {

class WalkerTest : public SceneTest {
 protected:
  std::vector<OidList> walk(Walker& walker, OidView under) {
    std::vector<OidList> names;
    Value value;
    for (Oid name{under}; walker.next(scene(), name, false, value) && starts_with(name, under);)
      names.push_back(name.list());
    return names;
  }

  std::uint32_t below(std::uint32_t limit) { return static_cast<std::uint32_t>(random_() % limit); }

  void add_random(SessionIndex index) {
    const auto number = std::to_string(1 + random_() % 6);
    add(index, random_() % 2 == 0 ? "10.0.0." + number : "fe80::" + number,
        {.ifindex = below(3), .owners = static_cast<OwnerSet>(1 + random_() % 2047)});
  }

  std::mt19937 random_;
  Walker standard_{bfd_standard_module(), {9}};
};

TEST_F(WalkerTest, NextOfAnyNameIsTheLeastInstanceAfterIt) {
  for (const SessionIndex index : {7U, 1U, UINT32_MAX, 300U, 2U, 40U, 41U, 42U}) add_random(index);
  sessions_.apply({{{5, ManagedRow{}}}});
  for (const ModuleId id : {ModuleId::Bfd, ModuleId::BfdDraft02, ModuleId::BfdDraft05, ModuleId::Bfdx}) {
    Walker walker{module_of(id), {9}};
    const std::vector<OidList> all = walk(walker, Oid{9});
    ASSERT_GT(all.size(), 60U);
    ASSERT_EQ(std::ranges::adjacent_find(all, std::greater_equal{}), all.end());

    for (int trial = 0; trial < 3000; ++trial) {
      OidList from = all[random_() % all.size()];
      from.resize(1 + random_() % (from.size() + 1));
      from.back() += below(3) - 1;
      const bool inclusive = trial % 2 == 0;
      const auto expected =
          inclusive ? std::ranges::lower_bound(all, from) : std::ranges::upper_bound(all, from);
      Oid name{from};
      Value value;
      ASSERT_EQ(walker.next(scene(), name, inclusive, value) != nullptr, expected != all.end())
          << format_oid(from);
      ASSERT_EQ(name.list(), expected == all.end() ? from : *expected);

      Walker::Leaf* leaf = walker.leaf_of(from);
      ASSERT_EQ(leaf != nullptr && !Walker::get(scene(), *leaf, from).absent(),
                std::ranges::binary_search(all, from));
    }
  }
}

TEST_F(WalkerTest, AWalkMeetsEveryLastingRowWhileOthersComeAndGo) {
  for (SessionIndex index = 2; index <= 40; index += 2) add_random(index);
  Walker walker{bfd_draft02_module(), {9}};
  std::set<std::int64_t> mapped;
  Value value;
  for (Oid name{9, 1, 4}, last = name; walker.next(scene(), name, false, value); last = name) {
    ASSERT_TRUE(precedes(last, name));
    EXPECT_TRUE(value.number() % 2 != 0 || mapped.insert(value.number()).second);
    const SessionIndex odd = 1 + 2 * below(20);
    rows_.contains(odd) ? remove(odd) : add_random(odd);
  }
  EXPECT_EQ(mapped.size(), 20U);
}

TEST_F(WalkerTest, AddressIndexesHaveTheirTypeAndLength) {
  add(1, "2001:db8::2", {.ifindex = 3});
  add(2, "192.0.2.2", {.ifindex = 3, .local = *IpAddress::parse("192.0.2.1")});
  const std::vector<OidList> expected{
      {9, 1, 5, 1, 1, 3, 0, 0, 2, 16, 0x20, 1, 0xd, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2},
      {9, 1, 5, 1, 1, 3, 1, 4, 192, 0, 2, 1, 1, 4, 192, 0, 2, 2}};
  EXPECT_EQ(walk(standard_, Oid{9, 1, 5}), expected);
}

TEST_F(WalkerTest, SessionsThatDifferOnlyInVlanShareOneMapRow) {
  add(4, "fe80::2", {.vlan = 10});
  add(3, "fe80::2", {.vlan = 20});
  const auto names = walk(standard_, Oid{9, 1, 5});
  ASSERT_EQ(names.size(), 1U);
  EXPECT_EQ(Walker::get(scene(), *standard_.leaf_of(names[0]), names[0]).number(), 3);
}

TEST(OidTest, OnlyWhatBerCanCarryIsParsed) {
  EXPECT_EQ(parse_oid(".1.3.6.4294967295"), (OidList{1, 3, 6, UINT32_MAX}));
  for (const char* text : {"", "1", "1.", "1..3", "3.1", "1.40", "1.3.4294967296", "1.3.-1", "1.3 ", "iso.3"})
    EXPECT_FALSE(parse_oid(text)) << text;
}

}  // namespace
}  // namespace bfdx::mib
