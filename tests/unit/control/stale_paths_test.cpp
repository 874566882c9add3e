#include "control/registry/stale_paths.h"

#include <gmock/gmock.h>

#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Stale : public testing::Test {
 protected:
  /// Multihop, on interface 10.
  void add(SessionIndex index, const char* peer, const IpAddress& next_hop, Reach reach = Reach::Ready) {
    SessionEntry& session = sessions[index];
    session.key = {.peer = ip(peer), .type = SessionType::Multihop};
    session.row = std::make_unique<SessionRow>(SessionRow{.index = index});
    session.resolution = {.reach = reach, .next_hop = next_hop, .interface = 10};
    by_key.insert(session);
    stale.note_way(session);
  }
  void remove(SessionIndex index) {
    stale.forget_way(sessions.at(index));
    by_key.erase(sessions.at(index));
    sessions.erase(index);
  }
  std::vector<SessionIndex> rest_of_round() {
    std::vector<SessionIndex> found;
    while (const auto index = stale.next()) found.push_back(*index);
    return found;
  }
  std::vector<SessionIndex> round() {
    stale.begin_round();
    return rest_of_round();
  }

  std::map<SessionIndex, SessionEntry> sessions;
  SessionSet<SessionEntry> by_key;
  StalePaths stale{by_key};
  const IpAddress gateway = ip("192.0.2.2");
};

TEST_F(Stale, AreThoseUnderARouteOnceEach) {
  SessionIndex index = 0;
  for (const char* peer : {"10.0.255.255", "10.1.0.0", "10.1.2.3", "10.1.255.255", "10.2.0.0", "a01::1"})
    add(++index, peer, gateway);
  stale.add_route({ip("10.3.0.0"), 16});
  EXPECT_FALSE(stale.any_waiting());
  for (const unsigned length : {24, 16, 32}) stale.add_route({ip("10.1.2.3"), length});
  EXPECT_THAT(round(), ElementsAre(2, 3, 4));
  stale.add_route({ip("::"), 0});
  EXPECT_THAT(round(), ElementsAre(6));
  EXPECT_THAT(round(), IsEmpty());
}

TEST_F(Stale, AreThoseThatSendToANeighbourOrMayBeStoppedByIt) {
  add(1, "192.0.2.2", gateway);
  add(2, "10.0.0.2", gateway, Reach::NoNeighbour);
  add(3, "10.0.0.3", ip("192.0.2.3"));
  add(4, "10.0.0.4", {});  // It has a peer_mac.
  add(5, "10.0.0.5", {}, Reach::NoPort);
  stale.add_neighbour({10, gateway});
  EXPECT_THAT(round(), ElementsAre(1, 5, 2));
  stale.add_neighbour({11, ip("192.0.2.3")});
  EXPECT_THAT(round(), IsEmpty());
}

TEST_F(Stale, OutlastChangesInTheMiddleOfARound) {
  add(1, "10.0.0.1", gateway);
  add(2, "10.0.0.2", gateway);
  add(3, "10.0.0.3", gateway);
  stale.add_route({ip("10.0.0.0"), 8});
  stale.begin_round();
  EXPECT_EQ(stale.next(), 1);
  EXPECT_EQ(stale.next(), 2);
  remove(2);
  stale.add_route({ip("10.0.0.1"), 32});
  EXPECT_THAT(rest_of_round(), ElementsAre(3));
  EXPECT_THAT(round(), ElementsAre(1)) << "its route changed again after its turn";

  stale.add_neighbour({10, gateway});
  stale.begin_round();
  EXPECT_EQ(stale.next(), 1);
  remove(1);
  remove(3);
  EXPECT_THAT(rest_of_round(), IsEmpty());
}

}  // namespace
}  // namespace bfdx::test
