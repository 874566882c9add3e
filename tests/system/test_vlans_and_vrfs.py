"""Sessions on VLANs and in VRFs, for each owner that needs no routing daemon."""
from ipaddress import ip_address

import pytest

from bfdx import Bfdx, table
from devices import (ECHO, FRR_TIMERS, INTERVAL_MS, MULTIPLIER, TIMERS, add, add_multihop, assert_holds,
                     assert_reaches, at, await_fields, await_up, bird_multihop, details, ends, indexes_of, loopback,
                     numbered, routes, sessions_to, start_bird, start_on_ports, vlan, vrf)
from lab import frozen
from monitoring import PER_SESSION, scrape
from peers import Frr, frr_bfd
from snmp_lab import Manager, own_agent

pytestmark = pytest.mark.guest

TWICE, LOOPBACKS = 10, 99  # These nets are both in the default VRF and in red.
TWO_TAGS, LATER, BY_SNMP, BY_CLIENT, BY_COMMAND, GREEN = range(12, 18)
BLUE = {"eth1": 30, "xdp": 31, "own": 32}  # A VLAN and net on a port of each mode.


class Network:
    """BIRD is the peer in the default VRF, FRR in red, and another bfdx in blue."""

    def __init__(self, lab):
        self.ours, self.theirs, self.red, self.blue = ours, theirs, red, blue = [
            lab.host(name) for name in ("ours", "theirs", "red", "blue")]
        self.bfdx = start_on_ports(
            ours, {"eth0": ("af_packet", theirs), "eth1": ("af_packet", blue), "xdp": ("af_xdp", blue),
                   "own": ("exclusive", blue)},
            PER_SESSION + own_agent() + table("[consumers]", linger="0s"))
        self.config = self.bfdx.config_path.read_text().partition("[[port]]")[2]

        def plain(end, *nets):
            return [line for net in nets for line in (vlan("eth0", net), *numbered(f"eth0.{net}", net, end))]

        for host, end in ((ours, 1), (theirs, 2)):
            host.ip(*plain(end, TWICE, BY_SNMP, BY_CLIENT, BY_COMMAND), *loopback(LOOPBACKS, end),
                    *routes(at(LOOPBACKS, 3 - end), at(TWICE, 3 - end)), vlan("eth0", 20),
                    vlan("eth0", 11, "802.1ad"), vlan("eth0.11", 12), *numbered("eth0.11.12", TWO_TAGS, end))
        theirs.ip(*plain(2, LATER, GREEN), f"link set eth0.20 netns {red.namespace}")
        red.forward()
        red.ip(*numbered("eth0.20", TWICE, 2), *loopback(LOOPBACKS, 2), *routes(at(LOOPBACKS, 1), at(TWICE, 1)))
        ours.ip(vrf("red", 100), vrf("blue", 101), "link set eth0.20 master red", *numbered("eth0.20", TWICE, 1),
                *loopback(LOOPBACKS, 1, "red"), *routes(at(LOOPBACKS, 2), at(TWICE, 2), after="dev eth0.20 vrf red"),
                *(line for name in ("eth0.14", "eth0.15", "eth0.16") for line in (
                    f"link set {name} master red", f"address add {at(name[-2:], 1)[1]}/64 dev {name}")),
                *(line for port, net in BLUE.items() for line in (
                    vlan(port, net), f"link set {port}.{net} master blue", *numbered(f"{port}.{net}", net, 1))))
        blue.ip(*(line for port, net in BLUE.items() for line in (vlan(port, net), *numbered(f"{port}.{net}", net, 2))))
        assert_reaches(ours, *at(TWO_TAGS, 2), *at(LOOPBACKS, 2))
        assert_reaches(ours, *at(LOOPBACKS, 2), *at(BY_SNMP, 2), through="red")
        assert_reaches(ours, *(at(net, 2)[0] for net in BLUE.values()), through="blue")

        self.bird = start_bird(theirs, *bird_multihop(ends(LOOPBACKS) + ends(GREEN)), *(
            address for net in (TWICE, TWO_TAGS, LATER, BY_SNMP, BY_CLIENT, BY_COMMAND) for address in at(net, 1)))
        self.frr = Frr(red)
        self.frr.start("bfdd", frr_bfd(
            *(f"{near} local-address {far} interface eth0.20" for near, far in ends(TWICE)),
            *(f"{near} multihop local-address {far}" for near, far in ends(LOOPBACKS)), options=FRR_TIMERS))


@pytest.fixture(scope="module")
def net(shared_lab):
    return Network(shared_lab)


@pytest.fixture
def bfdx(net):
    """Each test leaves it with no session."""
    yield net.bfdx
    configure(net, "")
    for one in net.bfdx.sessions():
        if "api" in one["owners"]:
            net.bfdx.ask("delete", index=one["index"])


def configure(net, sessions):
    net.bfdx.reload("[[port]]" + net.config + sessions)


def test_a_vlan_is_found_by_subnet_and_is_one_session_however_it_is_named(net, bfdx):
    peers = at(TWICE, 2)
    configure(net, sessions_to(peers))
    indexes = indexes_of(bfdx, peers)
    await_up(bfdx, indexes, interface="eth0.10", port="eth0", vlan=10, tags=[10], vrf="default", type="single-hop")
    net.bird.wait("Up", *at(TWICE, 1))
    with bfdx.api() as api:
        for keys in ({"interface": "eth0.10"}, {"port": "eth0", "vlan": 10}):
            assert [api.ask("claim", peer=peer, **TIMERS, **keys)["index"] for peer in peers] == indexes


def test_two_tags(bfdx):
    indexes = add(bfdx, at(TWO_TAGS, 2), interface="eth0.11.12")
    await_up(bfdx, indexes, interface="eth0.11.12", port="eth0", vlan=11, tags=[11, 12])


def test_the_same_addresses_in_two_vrfs_are_separate_sessions_and_draw_no_icmp(net, bfdx):
    configure(net, "".join(
        sessions_to([peer], **keys) + sessions_to([far], local=local, type="multihop", **keys)
        for keys in ({}, {"vrf": "red"}) for peer, (local, far) in zip(at(TWICE, 2), ends(LOOPBACKS))))
    default, red = ([one["index"] for one in bfdx.sessions(vrf=name)] for name in ("default", "red"))
    assert (len(default), len(red), len(bfdx.sessions(type="multihop"))) == (4, 4, 4)
    await_up(bfdx, default, interface="eth0.10", vlan=10)
    in_red = await_up(bfdx, red, interface="eth0.20", vlan=20)
    assert {one["remote_discr"] for one in in_red} == {peer["id"] for peer in net.frr.bfd_peers().values()}

    # The kernel limits its ICMP errors by destination, but counts each packet that finds no socket.
    def strays():
        return net.ours.counter("UdpNoPorts"), net.ours.counter("Udp6NoPorts")

    before = strays()
    with frozen(net.bird.process):
        await_fields(bfdx, default, state="down", diag=1)
    assert_holds(bfdx, in_red)
    await_up(bfdx, default)
    assert strays() == before


def test_echoes_in_a_vrf_come_back_through_frrs_kernel(bfdx):
    indexes = add(bfdx, at(TWICE, 2), vrf="red", echo_tx=ECHO["echo_tx"])
    assert_holds(bfdx, await_fields(bfdx, indexes, state="up", interface="eth0.20"), "echo_in")


def test_every_port_mode_carries_a_vlan_in_a_vrf_with_echoes_both_ways(net, bfdx):
    Bfdx(net.blue, "".join(table("[[port]]", name=port) + sessions_to(at(number, 1), port=port, vlan=number, **ECHO)
                           for port, number in BLUE.items()))
    added = {port: add(bfdx, at(number, 2), vrf="blue", **ECHO) for port, number in BLUE.items()}
    up = [one for port, indexes in added.items()
          for one in await_fields(bfdx, indexes, state="up", port=port, vlan=BLUE[port], vrf="blue")]
    assert_holds(bfdx, up, "echo_in", "echo_looped")


def test_a_vlan_is_followed_as_it_is_made_renamed_and_moved_to_a_vrf(net, bfdx):
    ours, (four, six) = net.ours, at(LATER, 2)
    named = add(bfdx, [four], interface="later")
    await_fields(bfdx, named, path="no-interface")

    def change(name, *lines):
        """IPv6 addresses go when a link goes down, as it must for each of these changes."""
        ours.ip(*lines, f"address flush dev {name} scope global", *numbered(name, LATER, 1))

    change("later", f"link add later link eth0 type vlan id {LATER}")
    by_subnet = add(bfdx, [six])
    await_up(bfdx, named + by_subnet, interface="later", vlan=LATER, vrf="default")

    change("renamed", "link set later down", "link set later name renamed")
    await_fields(bfdx, named, state="down", path="no-interface")
    await_up(bfdx, by_subnet, interface="renamed")

    change("later", "link set renamed down", "link set renamed name later", "link set later master red")
    assert_reaches(ours, four, six, through="red")
    await_up(bfdx, named + by_subnet, interface="later", vrf="red")


def test_a_vrf_is_awaited_and_is_found_again_with_another_table(net, bfdx):
    indexes = add_multihop(bfdx, ends(GREEN), vrf="green")
    for number in (102, 103):
        await_fields(bfdx, indexes, state="down", path="no-vrf")
        net.ours.ip(vrf("green", number), vlan("eth0", GREEN), "link set eth0.17 master green",
                    *numbered("eth0.17", GREEN, 1))
        assert_reaches(net.ours, *at(GREEN, 2), through="green")
        await_up(bfdx, indexes, interface="eth0.17", vrf="green")
        net.ours.ip("link delete eth0.17", "link delete green")


def test_the_mib_and_the_metrics_name_the_real_interface(net, bfdx):
    (single,) = add(bfdx, at(TWICE, 2)[:1], vrf="red")
    (multi,) = add_multihop(bfdx, ends(LOOPBACKS)[:1], vrf="red")
    await_up(bfdx, [single, multi])
    assert list(Manager(net.ours).get_all(f"bfdSessInterface.{single}", f"bfdSessInterface.{multi}").values()) == [
        net.ours.link(name)["ifindex"] for name in ("eth0.20", "red")]
    page = scrape(net.ours).splitlines()
    for index, kind in ((single, "single-hop"), (multi, "multihop")):
        (line,) = (line for line in page if line.startswith(f'bfdx_session_info{{index="{index}"'))
        assert all(label in line for label in ('interface="eth0.20"', 'vrf="red"', f'type="{kind}"')), line


def test_a_set_names_a_vlan_or_a_vrf_by_its_index(net, bfdx):
    def row(index, interface, peer, *more):
        return [(f"bfdSess{name}.{index}", letter, value) for name, letter, value in (
            ("RowStatus", "i", 4), ("Interface", "i", net.ours.link(interface)["ifindex"]),
            ("DstAddr", "x", ip_address(peer).packed.hex()), ("DetectMult", "u", MULTIPLIER),
            ("DesiredMinTxInterval", "u", INTERVAL_MS * 1000), ("ReqMinRxInterval", "u", INTERVAL_MS * 1000), *more)]

    snmp, (local, far) = Manager(net.ours), ends(LOOPBACKS)[0]
    snmp.set(*row(900, "eth0.14", at(BY_SNMP, 2)[0]), *row(901, "eth0.14", at(BY_SNMP, 2)[1]),
             *row(902, "red", far, ("Type", "i", 2),
                  ("SrcAddr", "x", ip_address(local).packed.hex())))
    try:
        await_up(bfdx, [900, 901], owners=["snmp"], interface="eth0.14", vrf="red")
        await_up(bfdx, [902], type="multihop", interface="eth0.20", vrf="red")
    finally:
        snmp.set(*((f"bfdSessRowStatus.{index}", "i", 6) for index in (900, 901, 902)))


def test_a_client_claims_by_interface_and_by_vrf(bfdx):
    with bfdx.api() as api:
        indexes = [api.ask("claim", peer=peer, **TIMERS, **keys)["index"]
                   for peer, keys in zip(at(BY_CLIENT, 2), ({"interface": "eth0.15"}, {"vrf": "red"}))]
        await_up(bfdx, indexes, owners=["client"], interface="eth0.15", vrf="red")


def test_bfdxctl_takes_the_keys_as_settings_and_as_selectors(bfdx):
    timers = [word for key, value in TIMERS.items() for word in (f"--{key}", value)]
    local, far = ends(LOOPBACKS)[1]
    single = bfdx.json("add", at(BY_COMMAND, 2)[0], "--interface", "eth0.16", *timers)["index"]
    default, red = (bfdx.json("add", far, "--local", local, "--type", "multihop", *words, *timers)["index"]
                    for words in ([], ["--vrf", "red"]))
    await_up(bfdx, [single, default, red])
    assert [one["index"] for one in bfdx.json("show", "sessions", "--interface", "eth0.16")] == [single]
    bfdx.ctl("set", far, "--vrf", "red", "--type", "multihop", "--shutdown")
    await_fields(bfdx, [red], state="admin-down")
    assert details(bfdx, [default])[0]["state"] == "up"
