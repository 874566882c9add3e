// Tags, labels, VRFs and other MACs, as a worker meets them.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

class Interfaces : public ScriptedPeer {
 protected:
  void use_ingress() {
    ours.dispatcher.send(0, command::UseIngress{&ingress});
    world.run_for(kMoment);
  }
  void expect_ignored(DropReason reason) {
    const std::uint64_t before = ours.dropped(reason);
    const SessionView view = ours.view();
    const std::uint64_t taken = view.control_in();
    send();
    EXPECT_EQ(ours.dropped(reason), before + 1);
    EXPECT_EQ(view.control_in(), taken);
  }

  Ingress ingress;
  Shims theirs;
};

TEST_F(Interfaces, AnyNumberOfTagsWithEchoAndAuthentication) {
  for (const Family family : {Family::V4, Family::V6}) {
    for (std::uint16_t count = 2; count <= kMostTags; ++count) {
      World both;
      auto shims = std::make_shared<Shims>();
      TagKey tags = 0;
      for (std::uint16_t id = 1; id <= count; ++id) {
        shims->tags.push_back({id, id == 1 ? kEtherTypeServiceVlan : kEtherTypeVlan});
        tags = with_inner_tag(tags, id);
      }
      std::array<Ingress, 2> tables;
      std::array<Node*, 2> nodes{&both.start(0), &both.start(1)};
      for (const int end : {0, 1}) {
        tables[end].ports[0].doors = {{tags, mac_of(end), {link_of_device(40)}}};
        nodes[end]->dispatcher.send(0, command::UseIngress{&tables[end]});
        SessionSpec one{.settings = {.tx = 10ms, .rx = 10ms, .echo_tx = 5ms, .echo_rx = 5ms},
                        .keys = keyring(count % 2 == 0 ? AuthType::MeticulousSha1 : AuthType::None),
                        .path = path_from(end, 0, family),
                        .shims = shims};
        one.path.vlan = 1;
        one.path.device = 40;
        one.path.shims = shims.get();
        nodes[end]->open(one);
      }
      both.run_for(3s);
      for (const Node* node : nodes) {
        EXPECT_EQ(std::pair(node->status().state, node->status().down_count), std::pair(State::Up, 0U))
            << count;
        EXPECT_GT(node->view().record->echo_in.get(), 100) << count;
      }
    }
  }
}

TEST_F(Interfaces, TheSameAddressesInAnotherVrfAreAnotherSession) {
  ingress.ports[0].doors = {{7, mac_of(0), {link_on(0, 7), 30}}};
  use_ingress();
  spec.path.type = SessionType::Multihop;
  spec.path.device = 30;
  configure();
  expect_ignored(DropReason::NoSession);
  envelope.vlan = 7;
  send();
  EXPECT_EQ(status().state, State::Init);
}

TEST_F(Interfaces, AnotherMacIsTakenOnlyIfTheHostHasIt) {
  configure();
  envelope.destination_mac = mac_of(7);
  expect_ignored(DropReason::OtherHost);
  ingress.ports[0].macs = {mac_of(0), mac_of(7)};
  use_ingress();
  send();
  EXPECT_EQ(status().state, State::Init);
}

TEST_F(Interfaces, ALabelIsTakenOnlyIfItIsNullOrEndsHere) {
  spec.path.type = SessionType::Multihop;
  bring_up();
  envelope.shims = &theirs;
  theirs.labels = {0};
  chat(100ms);
  theirs.labels = {100, 0};
  expect_ignored(DropReason::Transit);
  ingress.popped = {{100, 0}};
  use_ingress();
  expect_ignored(DropReason::Transit);
  Ingress with_input = ingress;
  with_input.ports[0].doors = {{0, mac_of(0), {link_on(0, 0), 0, true}}};
  ours.dispatcher.send(0, command::UseIngress{&with_input});
  chat(100ms);
  EXPECT_EQ(status().down_count, 0);
  theirs.label_ttl = 254;
  expect_ignored(DropReason::BadTtl);
}

TEST_F(Interfaces, PacketsBetweenOtherRoutersTouchNoSessionEvenWithItsDiscriminator) {
  ingress.addresses.emplace().emplace_back(0, spec.path.local);
  use_ingress();
  spec.path.type = SessionType::Multihop;
  bring_up();
  envelope.destination = address_of(0, 9);
  peer.state = State::Down;
  expect_ignored(DropReason::Transit);
  peer.your_discriminator = 0;
  expect_ignored(DropReason::Transit);
}

}  // namespace
}  // namespace bfdx::test
