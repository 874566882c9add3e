#include "control/base/long_toml.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

namespace bfdx {
namespace {

std::string with_lines(const Value& value) {
  std::string text;
  if (const auto* members = std::get_if<Value::Table>(&value.data)) {
    for (const auto& [key, member] : *members) text += fmt::format("{}={},", key, with_lines(member));
  } else if (const auto* items = std::get_if<Value::List>(&value.data)) {
    for (const Value& item : *items) text += with_lines(item) + ';';
  } else {
    text = format_json(value);
  }
  return fmt::format("({})@{}", text, value.line);
}

std::string outline(const Value& root, auto for_each_session) {
  std::string text;
  for (const auto& [key, value] : std::get<Value::Table>(root.data)) {
    if (key != "session") text += fmt::format("{}={}\n", key, with_lines(value));
  }
  for_each_session([&](Section& table) { text += with_lines({table.members(), table.line()}) + '\n'; });
  return text;
}

constexpr std::string_view kRefused = "refused";

std::string read_whole(const std::string& text) try {
  const Value root = parse_toml(text);
  return outline(root, [&](auto visit) { Section{root, "the file"}.for_each_table("session", visit); });
} catch (const InputError&) {
  return std::string{kRefused};
}

std::string read_in_pieces(const std::string& text, std::size_t piece_size) try {
  const LongToml toml{text, "session", piece_size};
  return outline(toml.parse_head(), [&](auto visit) { toml.for_each_table(visit); });
} catch (const InputError&) {
  return std::string{kRefused};
}

/// Joins fragments at random, in which '@' becomes a number that makes a key unique.
void expect_as_whole(std::string_view start, std::span<const std::string_view> fragments,
                     std::span<const std::string_view> ends) {
  std::mt19937 random{1};
  int accepted = 0;
  for (int round = 0; round < 3000; ++round) {
    std::string text{start};
    for (std::size_t left = random() % 10; left != 0; --left) text += fragments[random() % fragments.size()];
    text += ends[random() % ends.size()];
    for (std::size_t at = text.find('@'); at != text.npos; at = text.find('@', at))
      text.replace(at, 1, std::to_string(at));
    const std::string whole = read_whole(text);
    ASSERT_EQ(read_in_pieces(text, round % 2 == 0 ? 1 : 40), whole) << text;
    accepted += whole != kRefused ? 1 : 0;
  }
  EXPECT_GT(accepted, 300);
  EXPECT_LT(accepted, 2900);
}

TEST(LongToml, TablesWithHeadingsReadAsInTheWholeText) {
  expect_as_whole("",
                  std::to_array<std::string_view>({"[[session]]\n",
                                                   "[[session]]\r\n",
                                                   "[[session]] # [\n",
                                                   " \t[[ session ]]\n",
                                                   "\u00a0[[\u00a0session]]\n",
                                                   "[['session']]\n",
                                                   "[[\"sessi\\u006fn\"]]\n",
                                                   "[session.auth]\n",
                                                   "[[ \"session\" . auth.keys]]\n",
                                                   "[session]\n",
                                                   "[[sessions]]\n",
                                                   "['session.k@']\n",
                                                   "[other.k@]\n",
                                                   "[[port]]\n",
                                                   "k@ = 1\n",
                                                   "twice = 'it\"s'\n",
                                                   "k@ = \"\\\"[\" # \"\n",
                                                   "k@ = '''\n[[session]]\n''''\n",
                                                   "k@ = \"\"\"\\\n[other]\\\"\"\"\n\"\"\"\n",
                                                   "k@ = [\n[['session']],\n[1]\n]\n",
                                                   "# [[session]]\n",
                                                   "\n",
                                                   "session = [{}, {}]\n",
                                                   "session.k@ = 1\n"}),
                  std::to_array<std::string_view>({"", "", "last = 1", "[[session]]", "a = [\n", "a = '\n"}));
}

TEST(LongToml, AnInlineListReadsAsInTheWholeText) {
  expect_as_whole(
      "a = [{}, {}]\nsession = [",
      std::to_array<std::string_view>({"{ a = @ },", "{ a = @ },\n", "{},\r\n", "{ a = '}, {' }, ",
                                       "{ a = [{ b = @ },\n{}] },", "# {}, ]\n", "\n", "{}", "1,"}),
      std::to_array<std::string_view>({"]", "{ z = 1 }]\nb = 2\n", "\n] # end\n[t]\nsession = [{}, {}]", "",
                                       "]\n[[session]]\n", "]\n[session.a]\n"}));
}

std::string repeated(std::string_view text, std::size_t times) {
  std::string whole;
  while (times-- != 0) whole += text;
  return whole;
}

std::string refusal_of(const std::string& text, std::size_t most = SIZE_MAX) try {
  const LongToml toml{text, "session"};
  toml.parse_head();
  toml.refuse_more_than(most, "peer", "too many");
  toml.for_each_table([](const Section&) {});
  return "";
} catch (const InputError& error) {
  return fmt::format("{}: {}", error.line(), error.what());
}

TEST(LongToml, AListIsCutHoweverItIsWritten) {
  for (const std::string& text : {repeated("[[session]]\n[session.a]\n[[port]]\n", 9),
                                  repeated("[[ 'session' ]]\n", 9), "session=[" + repeated("{},", 9) + "]"}) {
    const CutToml cut = cut_toml(text, "session", 1);
    EXPECT_EQ(std::pair(cut.tables, cut.pieces.size()), std::pair(9UL, 8UL)) << text;
  }
}

TEST(LongToml, TooManyTablesAreRefusedWithoutParsingTheOthers) {
  const std::string tables = repeated("[[session]]\npeer = 1\n", 1000);
  EXPECT_EQ(refusal_of(tables, 1000), "");
  EXPECT_EQ(refusal_of(tables + "not TOML\n" + tables, 1999), "4001: too many");
}

TEST(LongToml, ADenseTextIsRefusedByItsLimit) {
  const std::string values = "a = [" + repeated("1,", kMostTomlValues) + "]\n";
  for (const std::string& text : {"\n\n" + values, "[[session]]\n[[session]]\n" + values,
                                  "\n\na = '" + std::string(kMostTomlBytes, 'x') + "'"})
    EXPECT_TRUE(
        refusal_of(text).starts_with("3: one [[session]], or all the rest of a file, may hold no more than "
                                     "the limit of 1000000 keys and values"));
}

TEST(LongToml, AValueThatNeverEndsIsBlamedAndNotTheLimit) {
  const std::string start = "[[session]]\n[[session]]\na = [1,\n";
  for (const std::size_t tables : {30'000UL, kMostTomlValues / 2})
    EXPECT_TRUE(refusal_of(start + repeated("[[session]]\n", tables)).starts_with("4: Error while parsing"));
}

}  // namespace
}  // namespace bfdx
