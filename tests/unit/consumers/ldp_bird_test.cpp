#include <gtest/gtest.h>

#include "control/routing/roster.h"
#include "tests/unit/consumers/fake_loop.h"
#include "tests/unit/consumers/fake_registry.h"

namespace bfdx::testing {
namespace {

using Commands = std::vector<std::string>;
using enum State;

struct Ldp : ::testing::Test {
  static std::string adjacency(const std::string& group, const std::string& source) {
    return '"' + group +
           R"(":{"adjacencies":[{"lsrId":"1.1.1.1","transportAddress":"9.9.9.9","sourceAddress":")" + source +
           "\"}]}";
  }
  void start_ldpd() {
    loop.listen("run/ldpd.vty", vty_daemon([this](const std::string& command) {
                  if (command.starts_with("show"))
                    return R"({"interfaces":{)" + links + R"(},"targetedHellos":{)" + targeted + "}}";
                  commands.push_back(command);
                  return std::string{};
                }));
  }
  /// Until the next poll has been answered, and every session is Up.
  void discover() {
    start_ldpd();
    loop.run_for(1s);
    for (const auto& [index, session] : registry.sessions()) registry.enter(index, Up);
  }
  Commands heard(Duration wait = {}) {
    loop.run_for(wait);
    return std::exchange(commands, {});
  }

  FakeLoop loop;
  FakeRegistry registry{loop};
  ConsumerOptions options{.frr =
                              FrrOptions{.vty_dir = "run", .ldp_profile = NamedProfile{"fast", {.tx = 1ms}}}};
  Roster roster{loop, registry, options};
  std::string links = adjacency("eth0", "10.0.0.2");
  std::string targeted;
  Commands commands;
  const Commands one_clear{"clear mpls ldp neighbor 9.9.9.9"};
};

TEST_F(Ldp, ClearsByTransportAddressOnceTheLastAdjacencyFails) {
  links += ',' + adjacency("eth1", "10.0.1.2");
  discover();
  EXPECT_EQ(registry.find(2)->key, (SessionKey{.peer = ip("10.0.1.2"), .interface = InterfaceName{"eth1"}}));
  registry.enter(1, Down);
  EXPECT_EQ(heard(10s), Commands{});
  registry.enter(2, Down);
  EXPECT_EQ(heard(), one_clear);
  EXPECT_EQ(heard(10s), Commands{});
  EXPECT_EQ(roster.status()[0].last_action.text, "cleared neighbour 1.1.1.1");
}

TEST_F(Ldp, AFailureBeforeLdpdsFirstAnswerToARestartedDaemonIsActedOn) {
  discover();
  const SavedConsumers saved = roster.save();
  std::destroy_at(&roster);
  std::construct_at(&roster, loop, registry, options, saved);
  registry.enter(1, Down);
  EXPECT_EQ(heard(10s), one_clear);
}

TEST_F(Ldp, AnAdjacencyThatBfdDoesNotWatchKeepsTheNeighbourWhileItLasts) {
  const std::string watched = links;
  links += ',' + adjacency("eth7", "10.0.7.2");
  targeted = adjacency("9.9.9.9", "9.9.9.9");
  discover();
  EXPECT_EQ(roster.status()[0].refused, 1);
  registry.enter(1, Down);
  links = watched;
  EXPECT_EQ(heard(5s), Commands{});
  targeted.clear();
  EXPECT_EQ(heard(1s), one_clear);
}

TEST_F(Ldp, NeitherAdminDownNorASessionThatWasNeverUpClearsAnything) {
  start_ldpd();
  loop.run_for();
  for (const State state : {Init, Down, Up, AdminDown, Down, Up}) registry.enter(1, state);
  registry.enter(1, Down, true);
  registry.enter(1, Down, false);
  EXPECT_EQ(heard(10s), Commands{});
}

TEST_F(Ldp, TheHoldDownRepeatsTheClearUntilItEndsOrBfdRecovers) {
  options.frr->ldp_hold_down = 5s;
  roster.configure(options);
  discover();
  registry.enter(1, Down);
  EXPECT_EQ(heard(1min).size(), 5);
  registry.enter(1, Up);
  registry.enter(1, Down);
  EXPECT_EQ(heard(2s).size(), 3);
  registry.enter(1, Up);
  EXPECT_EQ(heard(1min).size(), 0);
}

TEST_F(Ldp, AFailureWhileLdpdIsAwayIsActedOnWhenItReturns) {
  discover();
  loop.kill("run/ldpd.vty");
  registry.enter(1, Down);
  loop.run_for(10s);
  start_ldpd();
  EXPECT_EQ(heard(10s), one_clear);
}

TEST_F(Ldp, HellosThatReturnBeforeBfdDoesAreNoFailure) {
  registry.configure("10.0.0.2");
  discover();
  registry.enter(1, Down);
  const std::string before = std::exchange(links, "");
  EXPECT_EQ(heard(20s), one_clear);
  links = before;
  EXPECT_EQ(heard(5s), Commands{});
}

TEST_F(Ldp, ASessionOutlivesARestartOrAHangButNotItsAdjacency) {
  discover();
  loop.kill("run/ldpd.vty");
  loop.run_for(50s);
  const std::string before = std::exchange(links, "");
  start_ldpd();
  loop.run_for(20s);
  links = before;
  loop.run_for(1s);
  loop.listen("run/ldpd.vty", [](FakeSocket&, bool) {});
  loop.run_for(10min);
  EXPECT_EQ(roster.status()[0].contact, Contact::NotAnswering);
  loop.kill("run/ldpd.vty");
  start_ldpd();
  loop.run_for(2s);
  EXPECT_NE(registry.find(1), nullptr);
  links = "nonsense";
  loop.run_for(5min);
  EXPECT_NE(registry.find(1), nullptr);
  links = before;
  loop.run_for(1s);
  links.clear();
  loop.run_for(6s);
  EXPECT_EQ(registry.find(1), nullptr);
}

TEST_F(Ldp, SessionsEndWhenLdpdStaysAway) {
  discover();
  loop.kill("run/ldpd.vty");
  loop.run_for(62s);
  EXPECT_EQ(registry.sessions().size(), 0);
}

/// A BIRD with one protocol, "up1".
struct Bird : ::testing::Test {
  Bird() {
    registry.configure("10.0.0.2", {.bird_protocols = {{"up1"}}});
    start_bird();
  }
  void start_bird() {
    loop.listen("bird", bird_daemon([this](const std::string& command) { return answer(command); }));
  }
  std::string answer(const std::string& command) {
    if (command == "show status") return "0013 Daemon is up and running\n";
    if (command == "show protocols all \"up1\"")
      return "1002-up1 BGP\n1006-  Message:        " + reason + "\n0000 \n";
    commands.push_back(command.substr(0, command.find(' ')));
    if (command.starts_with("disable \"up1\" \"")) {
      if (std::exchange(disabled, true)) return "0008-up1: already disabled\n0000 \n";
      reason = command.substr(15, command.size() - 16);
      return "0009-up1: disabled\n0000 \n";
    }
    if (command != "enable \"up1\"") return "8003 No protocols match\n";
    reason.clear();
    return std::exchange(disabled, false) ? "0011-up1: enabled\n0000 \n"
                                          : "0010-up1: already enabled\n0000 \n";
  }
  void enter(State state, bool remote_admin_down = false) {
    registry.enter(1, state, remote_admin_down);
    loop.run_for();
  }
  void fail() {
    enter(Up);
    enter(Down);
    ASSERT_TRUE(disabled);
  }

  FakeLoop loop;
  FakeRegistry registry{loop};
  ConsumerOptions options{.bird = BirdOptions{"bird"}};
  std::optional<Roster> roster{std::in_place, loop, registry, options};
  bool disabled = false;
  std::string reason;
  Commands commands;
};

TEST_F(Bird, EvenTheBriefestFailureDisablesAndThenEnables) {
  enter(Up);
  registry.enter(1, Down);
  enter(Up);
  loop.run_for(1min);
  EXPECT_EQ(commands, (Commands{"disable", "enable"}));
}

TEST_F(Bird, NeitherAdminDownNorASessionThatWasNeverUpDisablesAnything) {
  for (const State state : {Init, Down, Up, AdminDown, Down, Up}) enter(state);
  enter(Down, true);
  enter(Down, false);
  loop.run_for(1min);
  EXPECT_EQ(commands, Commands{});
}

TEST_F(Bird, AStrictSessionHoldsItsProtocolUntilItIsFirstUp) {
  registry.configure("10.0.0.2", {.bird_protocols = {{"up1"}}, .bird_strict = true});
  enter(Init);
  loop.run_for(1min);
  EXPECT_TRUE(disabled);
  enter(AdminDown);
  EXPECT_FALSE(disabled);
  enter(Down);
  EXPECT_TRUE(disabled);
  registry.records[1].session.status.set({.up_count = 1});
  for (const State state : {Up, AdminDown, Down}) {
    enter(state);
    EXPECT_FALSE(disabled);
  }
}

TEST_F(Bird, NeverEnablesWhatAnOperatorDisabled) {
  disabled = true;
  fail();
  enter(Up);
  EXPECT_TRUE(disabled);

  disabled = false;
  fail();
  reason = "maintenance";  // The operator enabled it, and disabled it again.
  enter(Up);
  loop.run_for(1min);
  EXPECT_TRUE(disabled);
}

TEST_F(Bird, DisablesAgainAfterARestartOfBird) {
  fail();
  loop.kill("bird");
  disabled = false;
  loop.run_for(10s);
  EXPECT_EQ(roster->status()[0].contact, Contact::Connecting);
  start_bird();
  loop.run_for(1s);
  EXPECT_TRUE(disabled);
}

TEST_F(Bird, AFailureThatEndedWhileBirdWasAwayResetsNothing) {
  enter(Up);
  loop.kill("bird");
  enter(Down);
  enter(Up);
  start_bird();
  loop.run_for(1min);
  EXPECT_EQ(commands, Commands{});
}

TEST_F(Bird, ADisableWhoseReplyWasLostIsStillUndone) {
  enter(Up);
  FakeSocket& socket = *loop.sockets("bird").at(0);
  registry.enter(1, Down);
  std::string command = socket.take();
  command.pop_back();
  answer(command);
  enter(Up);
  loop.run_for(4s);
  EXPECT_TRUE(disabled);
  loop.run_for(2s);
  EXPECT_FALSE(disabled);
}

TEST_F(Bird, ANewBfdxRecognisesItsOwnAndWaitsForUp) {
  fail();
  roster.reset();
  roster.emplace(loop, registry, options);
  loop.run_for(1min);
  EXPECT_TRUE(disabled);
  enter(Up);
  EXPECT_FALSE(disabled);
}

TEST_F(Bird, AdminDownRemovalAndStoppingEachLetGo) {
  fail();
  enter(Down, true);
  EXPECT_FALSE(disabled);
  fail();
  registry.configure("10.0.0.2");
  loop.run_for();
  EXPECT_FALSE(disabled);
  registry.configure("10.0.0.2", {.bird_protocols = {{"up1"}}});
  fail();
  std::optional<bool> disabled_at_exit;
  roster->stop([&] { disabled_at_exit = disabled; });
  loop.run_for(10ms);
  EXPECT_EQ(disabled_at_exit, false);
}

TEST_F(Bird, AProtocolOfSeveralSessionsWaitsForAll) {
  registry.enter(registry.configure("10.0.0.3", {.bird_protocols = {{"up1"}}}), Up);
  fail();
  registry.enter(2, Down);
  enter(Up);
  EXPECT_TRUE(disabled);
  registry.enter(2, Up);
  loop.run_for();
  EXPECT_FALSE(disabled);
}

TEST_F(Bird, ANameIsNeverAPatternOrASecondCommand) {
  registry.configure("10.0.0.2", {.bird_protocols = {{"*", "up?", "a\" \"b", "up1\ndown", ""}}});
  enter(Up);
  enter(Down);
  EXPECT_EQ(commands, Commands{});
  registry.configure("10.0.0.2", {.bird_protocols = {{"all"}}});
  loop.run_for();
  EXPECT_EQ(roster->status()[0].last_error.text,
            "disable \"all\" \"bfdx: BFD session down\": BIRD answered: No protocols match");
}

}  // namespace
}  // namespace bfdx::testing
