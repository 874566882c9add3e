"""Our address is on a macvlan, as VRRP's is."""
import pytest

from bfdx import PORT, Bfdx
from devices import (ECHO, MODES, add, assert_holds, assert_reaches, at, await_fields, await_up, numbered, sessions_to,
                     start_bird, start_on_ports)

VIRTUAL_MAC = "00:00:5e:00:01:07"
MACVLAN = f"link add vrrp link eth0 address {VIRTUAL_MAC} type macvlan mode bridge"


def start(lab, mode):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": (mode, theirs)})
    ours.sysctl("net.ipv4.conf.all.arp_ignore=1")  # Only the interface that has an address answers for it.
    theirs.ip(*numbered("eth0", 1, 2))
    return ours, theirs, bfdx


@pytest.mark.parametrize("mode", MODES)
def test_comes_up_with_echoes_both_ways_and_follows_a_change_of_mac(lab, mode):
    ours, theirs, bfdx = start(lab, mode)
    ours.ip(MACVLAN, *numbered("vrrp", 1, 1))
    assert_reaches(ours, *at(1, 2))
    far = Bfdx(theirs, PORT + sessions_to(at(1, 1), **ECHO))
    indexes = add(bfdx, at(1, 2), **ECHO)
    up = await_fields(bfdx, indexes, state="up", interface="vrrp", port="eth0")
    assert_holds(bfdx, up, "echo_in", "echo_looped")
    assert [far.session(address)["next_hop_mac"] for address in at(1, 1)] == [VIRTUAL_MAC] * 2

    ours.ip("link set vrrp address 00:00:5e:00:01:08")
    theirs.ip(*(f"neighbour replace {address} lladdr 00:00:5e:00:01:08 dev eth0" for address in at(1, 1)))
    assert_holds(bfdx, up, "echo_in", "echo_looped")
    assert ours.icmp_errors_sent() == 0


@pytest.mark.parametrize("mode", MODES)
def test_a_virtual_address_shares_its_subnet_with_the_ports_own(lab, mode):
    ours, theirs, bfdx = start(lab, mode)
    ours.ip(*numbered("eth0", 1, 1), MACVLAN, *numbered("vrrp", 1, 7))
    assert_reaches(theirs, *at(1, 1), *at(1, 7))
    start_bird(theirs, *at(1, 1), *at(1, 7))
    real, virtual = ([index for local, peer in zip(at(1, end), at(1, 2)) for index in add(bfdx, [peer], local=local)]
                     for end in (1, 7))
    await_up(bfdx, virtual, interface="vrrp", port="eth0")
    before = await_up(bfdx, real, interface="eth0")
    ours.ip("link delete vrrp")
    await_fields(bfdx, virtual, state="down")
    assert_holds(bfdx, before)
