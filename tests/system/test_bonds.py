"""Bonds whose members are the ports, and one that is a port itself. One daemon runs on all of them."""
from typing import NamedTuple

import pytest

from bfdx import Bfdx, table
from devices import (ECHO, add, assert_holds, assert_reaches, at, await_fields, await_up, cable, details, links,
                     numbered, sessions_to, start_bird, start_on_ports, vlan)
from lab import wait_until

pytestmark = pytest.mark.guest


class Bond(NamedTuple):
    name: str
    net: int
    port_mode: str | None  # Of its members.
    mode: str
    far_end: str

    def members(self):
        return [f"{self.name}0", f"{self.name}1"]

    def lines(self, kind, end):
        return [f"link add name {self.name} type {kind}",
                *(f"link set dev {member} {step}" for member in self.members()
                  for step in ("down", f"master {self.name}", "up")), *numbered(self.name, self.net, end)]


SWITCH, LACP = "bridge mcast_snooping 0", "bond miimon 100 mode 802.3ad lacp_rate fast"
BACKUP = Bond("backup", 1, "af_packet", "bond miimon 100 mode active-backup", SWITCH)
NEGOTIATED = Bond("lacp", 2, "af_packet", LACP, LACP)
HASHED = Bond("xor", 3, "af_xdp", "bond miimon 100 mode balance-xor", "bond miimon 100 mode balance-rr")
EXCLUSIVE = BACKUP._replace(name="own", net=4, port_mode="exclusive")
WHOLE = BACKUP._replace(name="whole", net=5, port_mode=None)
BONDS = (BACKUP, NEGOTIATED, HASHED, EXCLUSIVE, WHOLE)
TAGGED, ECHOING = 50, 51  # VLANs, on NEGOTIATED and on BACKUP.


class Network:
    def __init__(self, lab):
        self.ours, self.theirs, self.looper = ours, theirs, looper = [
            lab.host(name) for name in ("ours", "theirs", "looper")]
        cable(ours, theirs, *WHOLE.members())
        ours.ip(*WHOLE.lines(WHOLE.mode, 1))
        self.bfdx = start_on_ports(
            ours, {member: (bond.port_mode, theirs) for bond in BONDS if bond.port_mode for member in bond.members()},
            table("[[port]]", name=WHOLE.name))
        ours.ip(*(line for bond in BONDS if bond.port_mode for line in bond.lines(bond.mode, 1)),
                vlan("lacp", TAGGED), *numbered("lacp.50", TAGGED, 1),
                vlan("backup", ECHOING), *numbered("backup.51", ECHOING, 1))
        theirs.ip(*(line for bond in BONDS for line in bond.lines(bond.far_end, 2)),
                  vlan("lacp", TAGGED), *numbered("lacp.50", TAGGED, 2),
                  f"link add stub up master backup type veth peer name eth0 netns {looper.namespace}")
        looper.ip("link set eth0 up", vlan("eth0", ECHOING), *numbered("eth0.51", ECHOING, 2))
        nets = [*(bond.net for bond in BONDS), TAGGED]
        assert_reaches(ours, *(at(net, 2)[0] for net in (*nets, ECHOING)))
        self.bird = start_bird(theirs, *(address for net in nets for address in at(net, 1)))
        Bfdx(looper, table("[[port]]", name="eth0") + sessions_to(at(ECHOING, 1), vlan=ECHOING, **ECHO))
        # A member stands for its bond, but those of EXCLUSIVE will leave it.
        names = {EXCLUSIVE: {"interface": EXCLUSIVE.name}, WHOLE: {"port": WHOLE.name}}
        self.indexes = {bond: add(self.bfdx, at(bond.net, 2), **names.get(bond, {"port": bond.members()[1]}))
                        for bond in BONDS}
        self.tagged = add(self.bfdx, at(TAGGED, 2), port="lacp0", vlan=TAGGED)
        self.echoing = add(self.bfdx, at(ECHOING, 2), port="backup0", vlan=ECHOING, **ECHO)

    def all_up(self):
        return (await_up(self.bfdx, sum(self.indexes.values(), self.tagged))
                + await_fields(self.bfdx, self.echoing, state="up"))

    def await_members(self):
        def ready(member):
            state = member["linkinfo"]["info_slave_data"]
            return state["mii_status"] == "UP" and (
                member["master"] != NEGOTIATED.name or "distributing" in state["ad_partner_oper_port_state_str"]
                and state["state"] == "ACTIVE")

        def all_ready():
            found = links(self.ours)
            return all(ready(found[member]) for bond in BONDS for member in bond.members())

        wait_until(all_ready, "every member")

    def await_ports(self, bonds, number):
        for bond in bonds:
            await_fields(self.bfdx, self.indexes[bond], port=bond.members()[number])


@pytest.fixture(scope="module")
def net(shared_lab):
    return Network(shared_lab)


@pytest.mark.parametrize("bond", BONDS, ids=lambda bond: bond.name)
def test_comes_up(net, bond):
    for one in await_up(net.bfdx, net.indexes[bond], interface=bond.name):
        assert one["port"] in (bond.members() if bond.port_mode else [bond.name])


def test_vlans_on_bonds_and_echoes_both_ways(net):
    await_up(net.bfdx, net.tagged, interface="lacp.50", vlan=TAGGED)
    up = await_fields(net.bfdx, net.echoing, state="up", interface="backup.51")
    assert_holds(net.bfdx, up, "echo_in", "echo_looped")


def test_packets_are_taken_from_every_member(net):
    """The far end deals its frames to the members in turn."""
    net.await_members()
    before = await_up(net.bfdx, net.indexes[HASHED])
    assert_holds(net.bfdx, before)
    for old, new in zip(before, details(net.bfdx, net.indexes[HASHED])):
        assert new["ctrl_in"] - old["ctrl_in"] > 0.75 * (new["ctrl_out"] - old["ctrl_out"])


def test_a_failover_moves_the_sessions_with_no_down(net):
    net.await_members()
    before = net.all_up()
    for number in (1, 0):
        net.ours.ip(*(f"link set dev {bond.name} type bond active_slave {bond.members()[number]}"
                      for bond in (BACKUP, EXCLUSIVE, WHOLE)))
        net.await_ports((BACKUP, EXCLUSIVE), number)
        assert_holds(net.bfdx, before)


def test_losing_either_member_causes_no_down(net):
    net.await_members()
    before = net.all_up()
    for lost in (0, 1):
        # The plug of an exclusive port hides the far end's carrier, so that member leaves its bond instead.
        cut, leaver = [bond.members()[lost] for bond in BONDS if bond != EXCLUSIVE], EXCLUSIVE.members()[lost]
        net.theirs.ip(*(f"link set dev {member} down" for member in cut))
        net.ours.ip(f"link set dev {leaver} nomaster")
        try:
            net.await_ports((BACKUP, NEGOTIATED, HASHED, EXCLUSIVE), 1 - lost)
            assert_holds(net.bfdx, before)
        finally:
            net.theirs.ip(*(f"link set dev {member} up" for member in cut))
            net.ours.ip(f"link set dev {leaver} down", f"link set dev {leaver} master {EXCLUSIVE.name}")
        net.await_members()
    assert_holds(net.bfdx, before)


def test_losing_every_member_is_a_down_at_once(net):
    await_up(net.bfdx, net.indexes[BACKUP])
    net.theirs.ip(*(f"link set dev {member} down" for member in BACKUP.members()))
    await_fields(net.bfdx, net.indexes[BACKUP], state="down", diag=5, path="no-carrier")
    net.theirs.ip("link set dev backup1 up")
    await_up(net.bfdx, net.indexes[BACKUP], port="backup1")
    net.theirs.ip("link set dev backup0 up")
