"""A bridge whose members are the ports."""
import pytest

from bfdx import Bfdx, table
from devices import (ECHO, MODES, add, assert_holds, assert_reaches, at, await_fields, await_up, cable, indexes_of,
                     numbered, sessions_to, start_bird, start_on_ports, vlan)

NET = 1
MEMBERS = ("link set eth0 master br0", "link set eth1 master br0")


class Bridged:
    """A host on each member: left at .2 on eth0, and right at .3 on eth1."""

    def __init__(self, lab, mode):
        self.ours, self.left, self.right = lab.host("ours"), lab.host("left"), lab.host("right")
        self.bfdx = start_on_ports(self.ours, {"eth0": (mode, self.left), "eth1": (mode, self.right)})
        self.ours.ip("link add br0 address 02:00:00:00:00:b0 type bridge mcast_snooping 0", *MEMBERS,
                     *numbered("br0", NET, 1))
        self.left.ip(*numbered("eth0", NET, 2))
        self.right.ip(*numbered("eth1", NET, 3))
        assert_reaches(self.ours, *at(NET, 2), *at(NET, 3))


@pytest.mark.parametrize("mode", MODES)
def test_each_peer_is_reached_by_the_member_that_the_forwarding_table_gives(lab, mode):
    net = Bridged(lab, mode)
    start_bird(net.left, *at(NET, 1))
    Bfdx(net.right, table("[[port]]", name="eth1") + sessions_to(at(NET, 1), **ECHO))
    # Either member stands for the bridge.
    left, right = add(net.bfdx, at(NET, 2), port="eth1"), add(net.bfdx, at(NET, 3), port="eth0", **ECHO)
    await_up(net.bfdx, left, interface="br0", port="eth0")
    assert_holds(net.bfdx, await_fields(net.bfdx, right, state="up", interface="br0", port="eth1"),
                 "echo_in", "echo_looped")
    assert net.ours.icmp_errors_sent() == 0


@pytest.mark.parametrize("mode", MODES)
def test_bfd_and_echoes_between_two_other_routers_cross_the_bridge(lab, mode):
    net = Bridged(lab, mode)
    left = Bfdx(net.left, table("[[port]]", name="eth0") + sessions_to(at(NET, 3), **ECHO))
    Bfdx(net.right, table("[[port]]", name="eth1") + sessions_to(at(NET, 2), **ECHO))
    # Our own sessions to the same routers must take none of their packets.
    ours = add(net.bfdx, at(NET, 2), port="eth0", **ECHO) + add(net.bfdx, at(NET, 3), port="eth1", **ECHO)
    assert_holds(left, await_fields(left, indexes_of(left, at(NET, 3)), state="up"), "echo_in", "echo_looped")
    await_fields(net.bfdx, ours, state="down", interface="br0", ctrl_in=0, echo_looped=0)


def test_a_peer_that_moves_to_another_member_is_followed_with_no_down(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": ("af_packet", theirs), "eth1": ("af_packet", theirs)})
    ours.ip("link add br0 address 02:00:00:00:00:b0 type bridge", *MEMBERS, *numbered("br0", NET, 1))
    theirs.ip("link add br0 address 02:00:00:00:00:b1 type bridge", MEMBERS[0], *numbered("br0", NET, 2))
    theirs.sysctl("net.ipv4.conf.all.arp_ignore=1")
    assert_reaches(ours, *at(NET, 2))
    start_bird(theirs, *at(NET, 1))
    indexes = add(bfdx, at(NET, 2), port="eth0")
    before = await_up(bfdx, indexes, port="eth0")
    theirs.ip("link set eth0 nomaster", MEMBERS[1])
    await_fields(bfdx, indexes, port="eth1")
    assert_holds(bfdx, before)


@pytest.mark.parametrize("mode", MODES)
def test_a_session_outlasts_the_ageing_of_the_forwarding_table(lab, mode):
    """Where bfdx takes the peer's BFD frames for itself, the bridge does not learn from them."""
    net = Bridged(lab, mode)
    start_bird(net.left, *at(NET, 1))
    before = await_up(net.bfdx, add(net.bfdx, at(NET, 2), port="eth0"))
    net.ours.ip("link set br0 type bridge ageing_time 50", "link set br0 type bridge fdb_flush")
    for _ in range(2):
        assert_holds(net.bfdx, before)


def test_a_bridge_can_be_the_port(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    cable(ours, theirs, "eth0")
    ours.ip("link add br0 type bridge", MEMBERS[0], *numbered("br0", NET, 1))
    theirs.ip(*numbered("eth0", NET, 2))
    start_bird(theirs, *at(NET, 1))
    bfdx = Bfdx(ours, table("[[port]]", name="br0"))
    await_up(bfdx, add(bfdx, at(NET, 2)), interface="br0", port="br0")


@pytest.mark.guest
def test_a_bridge_that_filters_vlans_has_a_trunk_and_an_access_member(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": ("af_packet", theirs), "eth1": ("af_packet", theirs)})
    ours.ip("link add br0 address 02:00:00:00:00:b0 type bridge vlan_filtering 1 vlan_default_pvid 0", *MEMBERS,
            *numbered("br0", 30, 1), *(line for net in (10, 20) for line in (
                vlan("br0", net), *numbered(f"br0.{net}", net, 1))))
    ours.run("bridge", "-batch", "-", input="".join(f"vlan add dev {words}\n" for words in (
        "br0 vid 10 self", "br0 vid 20 self", "br0 vid 30 pvid untagged self", "eth0 vid 10", "eth0 vid 30",
        "eth1 vid 20 pvid untagged")))
    theirs.ip(*numbered("eth1", 20, 2),
              *(line for net in (10, 30) for line in (vlan("eth0", net), *numbered(f"eth0.{net}", net, 2))))
    assert_reaches(ours, *(at(net, 2)[0] for net in (10, 20, 30)))
    start_bird(theirs, *at(10, 1), *at(20, 1), *at(30, 1))
    cases = ((10, "br0.10", "eth0", [10]), (20, "br0.20", "eth1", []), (30, "br0", "eth0", [30]))
    added = {net: add(bfdx, at(net, 2), interface=interface) for net, interface, _, _ in cases}
    for net, _, port, tags in cases:
        await_up(bfdx, added[net], port=port, tags=tags)
