#include <gtest/gtest.h>

#include <random>

#include "control/routing/roster.h"
#include "tests/unit/consumers/fake_loop.h"
#include "tests/unit/consumers/fake_registry.h"

namespace bfdx::testing {
namespace {

using Lines = std::vector<std::string>;
using enum State;

/// A program on the control socket.
struct Program {
  Program(FakeLoop& loop, Roster& roster)
      : client{roster.clients(), loop.connect({"api"}, {.drained = [this] { client.drained(); }})},
        socket{*loop.sockets("api").back()} {}

  std::vector<Value> read() {
    std::vector<Value> events;
    std::istringstream text{socket.thaw()};
    for (std::string line; std::getline(text, line);) events.push_back(parse_json(line));
    return events;
  }
  /// Each as "event path", with "!" for a failure.
  Lines summary() {
    Lines lines;
    for (const Value& event : read()) {
      std::string& line = lines.emplace_back(*event.get<std::string>("event"));
      if (event.find("path"))
        line += ' ' + *event.get<std::string>("path") + (*event.get<bool>("failure") ? "!" : "");
    }
    return lines;
  }

  Clients::Program client;
  FakeSocket& socket;
};

struct Subscribers : ::testing::Test {
  Subscribers() {
    loop.listen("api", [](FakeSocket&, bool) {});
  }

  FakeLoop loop;
  FakeRegistry registry{loop};
  Roster roster{loop, registry, {.subscriber_buffer = 8192}};
  Program program{loop, roster};
};

TEST_F(Subscribers, GetASnapshotAndThenEveryChangeInOrder) {
  registry.enter(registry.configure("10.0.0.1"), Up);
  program.client.subscribe("test");
  loop.run_for();
  for (const State state : {Down, Init, Up, AdminDown}) registry.enter(1, state);
  registry.release({}, registry.configure("10.0.0.2"));
  EXPECT_EQ(program.summary(), (Lines{"snapshot", "session up", "synced", "change failed!", "change failed",
                                      "change up", "change disabled", "added unknown", "removed disabled"}));
}

TEST_F(Subscribers, OneThatFallsBehindIsBoundedToldAndDelaysNoOther) {
  Program reader{loop, roster};
  registry.configure("10.0.0.1");
  program.client.subscribe("stuck");
  reader.client.subscribe("reader");
  loop.run_for();
  program.read();
  reader.read();
  program.socket.frozen = true;
  for (int i = 1; i <= 1000; ++i) registry.enter(1, i % 2 == 1 ? Up : Down);
  loop.run_for(1min);
  EXPECT_EQ(reader.read().size(), 1000);
  EXPECT_LT(program.socket.unread.size(), 8192 + 20);
  EXPECT_EQ(roster.status()[0].contact, Contact::NotAnswering);
  EXPECT_EQ(program.summary().back(), "resync");
  loop.run_for();
  EXPECT_EQ(program.summary(), (Lines{"snapshot", "session failed", "synced"}));
}

TEST_F(Subscribers, ASlowReaderOfALargeSnapshotEndsWithTheTruth) {
  for (int i = 1; i <= 250; ++i) registry.configure("10.0.0." + std::to_string(i));
  program.client.subscribe("slow");
  std::map<std::int64_t, std::string> view;
  Lines marks;
  std::minstd_rand random{1};
  for (int turn = 0; turn < 30; ++turn) {
    program.socket.frozen = true;
    const auto index = static_cast<SessionIndex>(random() % 250 + 1);
    registry.enter(index, registry.find(index)->state == Up ? Down : Up);
    loop.run_for();
    for (const Value& event : program.read()) {
      const std::string& kind = *event.get<std::string>("event");
      if (event.find("index") == nullptr) {
        marks.push_back(kind);
        continue;
      }
      EXPECT_EQ(marks.back(), kind == "session" ? "snapshot" : "synced");
      std::string& known = view[*event.get<std::int64_t>("index")];
      EXPECT_NE(std::exchange(known, *event.get<std::string>("state")), *event.get<std::string>("state"));
    }
  }
  EXPECT_EQ(marks, (Lines{"snapshot", "synced"}));
  for (const auto& [index, session] : registry.sessions()) EXPECT_EQ(view[index], name_of(session.state));
}

TEST_F(Subscribers, AClientsSessionOutlivesItsRestart) {
  const SessionRequest request{{.peer = ip("10.0.0.1")}, std::make_shared<SessionOptions>()};
  Program{loop, roster}.client.claim(request);
  loop.run_for(59s);
  EXPECT_THROW(program.client.release(1), InputError);
  EXPECT_EQ(program.client.claim(request), 1);
  loop.run_for(1h);
  EXPECT_EQ(registry.find(1)->claims.size(), 1);
  program.client.release(1);
  loop.run_for();
  EXPECT_EQ(registry.find(1), nullptr);

  Program{loop, roster}.client.claim(request);
  loop.run_for(60s);
  EXPECT_EQ(registry.sessions().size(), 0);
}

}  // namespace
}  // namespace bfdx::testing
