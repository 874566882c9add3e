#include "control/config/error_line.h"

#include <gtest/gtest.h>

#include "control/config/config.h"

namespace bfdx {
namespace {

/// What is said of a fifth line, after "f:5: ".
std::string complaint_about(const std::string& line) {
  const std::string text = "[[port]]\nname = \"eth1\"\n[[session]]\npeer = \"192.0.2.2\"\n" + line + "\n";
  try {
    parse_config(text);
  } catch (const InputError& error) {
    const std::string message = located(error, "f", text).what();
    return message.starts_with("f:5: ") ? message.substr(5) : message;
  }
  return "accepted";
}

TEST(ErrorLine, ShowsTheLineAsItShouldBe) {
  const std::string quotes = "a time, an address or other text needs quotes; write the line as: ";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"tx = 10ms", quotes + R"(tx = "10ms")"},
      {"\ttx=3.3 ms  # fast\r", quotes + R"(tx="3.3 ms")"},
      {"local = 192.0.2.1", quotes + R"(local = "192.0.2.1")"},
      {"local = 2001:db8::1", quotes + R"(local = "2001:db8::1")"},
      {"description = to core, left", quotes + R"(description = "to core, left")"},
      {"bird_protocols = [up1, up2]", quotes + R"(bird_protocols = ["up1", "up2"])"},
      {"tx = \u201c10ms\u201d", R"(quotes must be straight, not curly; write the line as: tx = "10ms")"},
      {"passive = Yes", "a flag is true or false, in lower case; write the line as: passive = true"},
      {"vlan = 010", "a number has no leading zero; write the line as: vlan = 10"},
      {"auth = { type = md5, key = hunter2 }",
       R"(text needs straight quotes; write the line as: auth = { type = "md5", key = "..." })"},
      {"```toml", "``` is a Markdown fence, left in from a paste; delete the line"},
  };
  for (const auto& [line, expected] : cases) EXPECT_EQ(complaint_about(line), expected);
  EXPECT_TRUE(complaint_about(R"(multiplier = "3")")
                  .starts_with("multiplier must be a whole number, without quotes; write multiplier = 3"));
  EXPECT_NE(complaint_about(R"(passive = "True")").find("write passive = true"), std::string::npos);
  EXPECT_NE(complaint_about("[daemon]\nworkers = [\"1\", 2]").find("write workers = [1, 2]"),
            std::string::npos);
}

TEST(ErrorLine, ShowsAnyOtherLineAsItReads) {
  EXPECT_EQ(complaint_about("multiplier = 0"), "multiplier = 0 is out of range; use 1 to 255");
  EXPECT_TRUE(complaint_about("tx = 10 # ms").ends_with("; the line reads: tx = 10"));
  EXPECT_TRUE(complaint_about("[[sesion]]").ends_with("? The line reads: [[sesion]]"));
  EXPECT_TRUE(complaint_about("description = \"a\x1b[2J").ends_with(R"(reads: description = "a\x1b[2J)"));
  EXPECT_LT(complaint_about("description = \"" + std::string(9999, 'x') + '"').size(), 400);
}

TEST(ErrorLine, NamesBareCarriageReturns) {
  for (const char* line : {"tx = \"1s\"\rrx = \"1s\"", "# fast\rtx = \"1s\""})
    EXPECT_TRUE(complaint_about(line).starts_with("this line ends in a bare carriage return (CR); save"))
        << line;
}

TEST(ErrorLine, NeverShowsWhatCouldBeASecret) {
  for (const char* line :
       {"pasword = \"hunter2\"", "comunity = hunter2", "auth = \"hunter2\"", "hunter2", "\"hunter2\",",
        "tx = 5 # hunter2", "auth.key = hunter2", R"(auth = { type = "md5, key = "hunter2" })",
        R"(auth = { type = md5 key = hunter2 })", R"(auth = { type = "md5", "hunter2" })",
        R"(auth = { type = "md5", key = a,hunter2 })", R"(auth = { type = "md5", key = "a"hunter2" })",
        R"(auth = { type = "md5", keys = [{ id = 1 }, "hunter2"] })",
        R"(auth = { type = "md5", key = 2222222 })", "[snmp]\ncommunity = hunter2",
        "[[snmp.user]]\nauth_password = \"hunter2\""}) {
    const std::string message = complaint_about(line);
    EXPECT_NE(message, "accepted") << line;
    EXPECT_EQ(message.find("hunter"), std::string::npos) << message;
    EXPECT_EQ(message.find("2222"), std::string::npos) << message;
  }
}

}  // namespace
}  // namespace bfdx
