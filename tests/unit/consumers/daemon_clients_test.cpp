#include <gtest/gtest.h>

#include "control/routing/bird/bird_client.h"
#include "control/routing/frr/vty_client.h"
#include "tests/unit/consumers/fake_loop.h"

namespace bfdx::testing {
namespace {

using namespace std::string_literals;

struct Vty : ::testing::Test {
  void ask(std::string_view command) {
    client->request(command, [this](VtyReply reply) { replies.push_back(std::move(reply)); });
  }
  /// Leaves the next command for the test to answer.
  FakeSocket& by_hand() {
    loop.listen("vty", [](FakeSocket& socket, bool fresh) {
      if (fresh) socket.send(std::string(4, '\0'));
    });
    ask("show");
    loop.run_for();
    return *loop.sockets("vty").at(0);
  }

  FakeLoop loop;
  std::unique_ptr<VtyClient> client = std::make_unique<VtyClient>(loop, "vty", CommandLimits{2s, 100});
  std::vector<VtyReply> replies;
};

TEST_F(Vty, AnswersInOrderOverOneConnection) {
  loop.listen("vty", vty_daemon([](const std::string& command) { return command + "!"; }));
  ask("one");
  ask("two");
  EXPECT_TRUE(replies.empty());
  loop.run_for();
  ASSERT_EQ(replies.size(), 2);
  EXPECT_EQ(replies[0].text + replies[1].text, "one!two!");
  EXPECT_EQ(client->connections(), 1);
}

TEST_F(Vty, ADescriptionThatIsNotUtf8SpoilsOnlyItself) {
  loop.listen("vty", vty_daemon([](const std::string&) { return "[\"Z\xfcrich\", \"Genève\", \"\xc3\"]"s; }));
  ask("show");
  loop.run_for();
  EXPECT_EQ(replies.at(0).text, R"(["Z?rich", "Genève", "?"])");
}

TEST_F(Vty, EnablesFirstAndReadsAReplyThatComesByteByByte) {
  FakeSocket& socket = by_hand();
  EXPECT_EQ(socket.take(), "enable\0show\0"s);
  for (const char byte : "% Unknown\n\0\0\0\2"s) socket.send({&byte, 1});
  ASSERT_EQ(replies.size(), 1);
  EXPECT_EQ(replies[0].fault, Fault::Refused);
  EXPECT_EQ(replies[0].error, "FRR answered with status 2: % Unknown");
}

TEST_F(Vty, ATimeoutFailsAllThatWaitAndTheNextCommandReconnects) {
  by_hand();
  ask("behind");
  loop.run_for(2s - 1us);
  EXPECT_TRUE(replies.empty());
  loop.run_for(1us);
  ASSERT_EQ(replies.size(), 2);
  EXPECT_EQ(replies[1].fault, Fault::Timeout);
  by_hand().send("back\0\0\0\0"s);
  EXPECT_EQ(replies.at(2).text, "back");
}

TEST_F(Vty, TellsAnAbsentDaemonFromALostOneAndFromNonsense) {
  ask("show");
  loop.run_for();
  by_hand().close();
  by_hand().send(std::string(101, 'x'));
  by_hand().send("a\0\0\0\0b\0\0\0\0"s);
  ASSERT_EQ(replies.size(), 4);
  EXPECT_EQ(replies[0].fault, Fault::Absent);
  EXPECT_EQ(replies[1].fault, Fault::Lost);
  EXPECT_EQ(replies[2].error, "vty: its reply is larger than 100 bytes");
  EXPECT_EQ(replies[3].fault, Fault::Nonsense);
}

TEST_F(Vty, RefusesWhatCouldBeTwoCommands) {
  EXPECT_THROW(ask("show\0clear"s), InputError);
  EXPECT_THROW(ask("show\nclear"), InputError);
  EXPECT_THROW(ask(std::string(4096, 'x')), InputError);
}

TEST_F(Vty, AHandlerMayDestroyTheClient) {
  client->request("one", [this](const VtyReply&) { client.reset(); });
  ask("two");
  loop.run_for();
  EXPECT_EQ(client, nullptr);
  EXPECT_TRUE(replies.empty());
}

TEST(BirdReply, ContinuationLinesKeepTheirCodeAndIndentation) {
  const BirdReply reply =
      parse_bird_reply("1002-up1 BGP\n+log\n1006-  BGP state: Idle\n     Local AS: 1\n0000 \n");
  ASSERT_TRUE(reply.ok());
  ASSERT_EQ(reply.lines.size(), 4);
  EXPECT_EQ(reply.lines[2].code, 1006);
  EXPECT_EQ(reply.lines[2].text, "    Local AS: 1");
  EXPECT_EQ(parse_bird_reply("8003 No protocols match\n").error, "BIRD answered: No protocols match");
  EXPECT_EQ(parse_bird_reply("hello\n0000 \n").fault, Fault::Nonsense);
}

TEST(BirdClient, WaitsForTheGreetingAndForTheLastLine) {
  FakeLoop loop;
  loop.listen("bird", [](FakeSocket&, bool) {});
  BirdClient client{loop, "bird"};
  std::optional<BirdReply> reply;
  client.request("show status", [&](BirdReply answer) { reply = std::move(answer); });
  FakeSocket& socket = *loop.sockets("bird").at(0);
  EXPECT_EQ(socket.take(), "");
  socket.send("0001 BIRD ready.\n");
  EXPECT_EQ(socket.take(), "show status\n");
  for (const char byte : "1000-BIRD\n 0000 not the end\n0013 up\n"s) {
    EXPECT_FALSE(reply);
    socket.send({&byte, 1});
  }
  ASSERT_TRUE(reply);
  EXPECT_TRUE(reply->has(13));
}

ConsumerOptions read(const std::string& toml) {
  const Value file = parse_toml(toml);
  Section section{file, "the file"};
  return read_consumer_options(
      section, {{"a", {.multiplier = 1}}, {"b", {.multiplier = 2}}, {"c", {.multiplier = 3}}});
}

std::string refusal(const std::string& toml) {
  try {
    read(toml);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(ConsumerConfig, ReadsEachFormOfBfddsAddress) {
  const auto resolved = [](const std::string& text) {
    return to_string(*read("frr.bfd_socket = '" + text + "'").frr->bfd_socket);
  };
  EXPECT_EQ(resolved("unix:/run/a"), "unix:/run/a");
  EXPECT_EQ(resolved("/run/a"), "unix:/run/a");
  EXPECT_EQ(resolved("ipv4:127.0.0.1"), "ipv4:127.0.0.1:50700");
  EXPECT_EQ(resolved("ipv6:[::1]:9"), "ipv6:[::1]:9");
  for (const char* bad : {"", "unix:", "ipv4:", "ipv4:1.2.3.4:", "ipv4:1.2.3.4:65536", "ipv6:[::1",
                          "ipv6:[::1]9", "ipv6:[1.2.3.4]", "unixc:/a"}) {
    EXPECT_THROW(resolved(bad), InputError) << bad;
  }
  EXPECT_THROW(resolved("/" + std::string(63, 'a')), InputError);
}

TEST(ConsumerConfig, TheLongestPrefixChoosesTheProfileAndTheDescriptionReadsBack) {
  const ConsumerOptions options = read(R"([frr]
    bfd_socket = "unix:/a"
    profile = "a"
    override = [{prefix = "10.0.0.0/8", profile = "b"}, {prefix = "10.1.0.0/16", profile = "c"}])");
  const auto multiplier = [&](const char* peer) {
    return *options.frr->profile_for(*IpAddress::parse(peer))->multiplier;
  };
  EXPECT_EQ(multiplier("a00::1"), 1);
  EXPECT_EQ(multiplier("10.2.0.1"), 2);
  EXPECT_EQ(multiplier("10.1.0.1"), 3);
  Value described;
  describe_consumer_options(options, described);
  EXPECT_TRUE(read(format_toml(described)) == options);
}

TEST(ConsumerConfig, ErrorsNameTheCause) {
  EXPECT_EQ(refusal("[frr]"), "[frr] needs bfd_socket or vty_dir");
  EXPECT_EQ(refusal("frr = {vty_dir = '/a', ldp_profile = 'x'}"), "ldp_profile = \"x\" names no [profile.x]");
  EXPECT_EQ(refusal("frr = {bfd_socket = '/a', ldp_profile = 'a'}"),
            "ldp_profile needs vty_dir, the directory of ldpd.vty");
  EXPECT_EQ(refusal("frr = {bfd_socket = '/a', override = [{prefix = '10.0.0.0/33', profile = 'a'}]}"),
            "prefix = \"10.0.0.0/33\" is not a prefix such as 192.0.2.0/24");
  EXPECT_EQ(refusal("damping = {hold = '5s', max_hold = '1s'}"), "max_hold must be at least hold");
}

}  // namespace
}  // namespace bfdx::testing
