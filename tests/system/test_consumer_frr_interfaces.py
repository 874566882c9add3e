"""FRR asks for sessions on VLANs, in VRFs and on interfaces that stand on no port. BIRD answers them."""
import pytest

from bfdx import PORT, Bfdx, table
from devices import (FRR_TIMERS, TIMERS, assert_holds, assert_reaches, at, await_fields, await_up, bird_multihop,
                     cable, ends, indexes_of, loopback, numbered, routes, start_bird, vlan, vrf)
from lab import frozen, wait_until
from peers import Frr, frr_bfd
from routers import OURS, THEIRS, FrrRouter

TWICE, LOOPBACKS, ONLY_RED = 10, 99, 98  # The first two nets are both in the default VRF and in red.


def frr_section(frr, vty=True):
    keys = {"vty_dir": str(frr.folder), "ldp_profile": "steady", "ldp_poll": "500ms"} if vty else {}
    return table("[profile.steady]", **TIMERS) + table("[frr]", bfd_socket=frr.bfd_socket, profile="steady", **keys)


def consumer(bfdx, name):
    return next(row for row in bfdx.ask("show consumers") if row["name"] == name)


def multihop_peers(net, suffix=""):
    """BIRD sends these with the host's default TTL."""
    return [f"{peer} multihop local-address {local} {suffix}\n  minimum-ttl 1" for local, peer in ends(net)]


class Network:
    """BGP and LDP run on eth0.5. bfdd's own peers are on eth0.10, and on eth0.20 in red."""

    def __init__(self, lab):
        self.ours, theirs, red = ours, _, _ = [lab.host(name) for name in ("ours", "theirs", "red")]
        cable(ours, theirs, "eth0")
        for host, end, router in ((ours, 1, OURS), (theirs, 2, THEIRS)):
            host.ip(vlan("eth0", 5), f"address add {router.address}/24 dev eth0.5", vlan("eth0", 10), vlan("eth0", 20),
                    *numbered("eth0.10", TWICE, end), *loopback(LOOPBACKS, end),
                    *routes(at(LOOPBACKS, 3 - end), at(TWICE, 3 - end)))
        theirs.ip(f"link set eth0.20 netns {red.namespace}")
        ours.ip(vrf("red", 100), "link set eth0.20 master red")
        for host, end, device, after in ((ours, 1, "red", "dev eth0.20 vrf red"), (red, 2, "lo", "")):
            host.ip(*numbered("eth0.20", TWICE, end), *(line for net in (LOOPBACKS, ONLY_RED) for line in (
                *loopback(net, end, device), *routes(at(net, 3 - end), at(TWICE, 3 - end), after=after))))
        assert_reaches(ours, THEIRS.address, *at(LOOPBACKS, 2))
        assert_reaches(ours, *at(LOOPBACKS, 2), through="red")

        self.bird = start_bird(theirs, OURS.address, *at(TWICE, 1), *bird_multihop(ends(LOOPBACKS)))
        self.red_bird = start_bird(red, *at(TWICE, 1), *bird_multihop(ends(LOOPBACKS) + ends(ONLY_RED)))
        self.frr, self.far = FrrRouter(ours, OURS), FrrRouter(theirs, THEIRS)
        self.frr.start_bfdd(frr_bfd(
            *(f"{peer} interface {name}" for peer in at(TWICE, 2) for name in ("eth0.10", "eth0.20 vrf red")),
            *multihop_peers(LOOPBACKS), *multihop_peers(LOOPBACKS, "vrf red"), *multihop_peers(ONLY_RED, "vrf red"),
            options=FRR_TIMERS))
        self.frr.start_bgp(f"neighbor {THEIRS.address} bfd")
        self.far.start_bgp()
        for router in (self.frr, self.far):
            router.start_ldp(["eth0.5"])

    def bfdd_hears(self):
        """(VRF, peer) -> status."""
        return {(peer["vrf"], peer["peer"]): peer["status"] for peer in self.frr.json("bfdd", "show bfd peers json")}


@pytest.fixture(scope="module")
def net(shared_lab):
    return Network(shared_lab)


@pytest.fixture
def start(net):
    """Starts a bfdx that ends with the test."""
    started = []

    def start_one(**keys):
        started.append(Bfdx(net.ours, PORT + frr_section(net.frr, **keys)))
        return started[-1]

    yield start_one
    for bfdx in started:
        bfdx.stop()


@pytest.mark.guest
def test_bgp_and_ldp_on_a_vlan_share_a_tagged_session_and_fall_with_it(net, start):
    bfdx = start()
    net.frr.wait_bgp()
    bfdx.wait("up", THEIRS.address, count=1, timeout=30, owners=["bgp", "ldp"], interface="eth0.5", port="eth0", vlan=5)
    wait_until(lambda: net.frr.bgp_neighbor()["peerBfdInfo"]["status"] == "Up", "bgpd to hear Up")
    net.frr.wait_ldp()
    resets, closings = net.far.bgp_neighbor()["connectionsDropped"], net.far.ldp_closings()
    with frozen(net.bird.process):
        wait_until(lambda: net.far.bgp_neighbor()["connectionsDropped"] > resets, "BGP to fall")
        wait_until(lambda: net.far.ldp_closings() > closings, "LDP to fall")


@pytest.mark.guest
def test_bfdds_peers_with_the_same_addresses_in_two_vrfs_are_separate_sessions(net, start):
    bfdx, peers = start(), (*at(TWICE, 2), *at(LOOPBACKS, 2))
    wait_until(lambda: all(len(bfdx.sessions(peer=peer)) == 2 for peer in peers), "two sessions to each peer")
    default, red = (indexes_of(bfdx, peers, vrf=name) for name in ("default", "red"))
    before = await_up(bfdx, default, interface="eth0.10")
    await_up(bfdx, red, interface="eth0.20")
    with frozen(net.red_bird.process):
        await_fields(bfdx, red, state="down")
        expected = {(name, peer): status for name, status in (("default", "up"), ("red", "down")) for peer in peers}
        wait_until(lambda: expected.items() <= net.bfdd_hears().items(), "bfdd to hear of red alone")
    assert_holds(bfdx, before)


@pytest.mark.guest
def test_without_the_vty_a_peer_whose_vrf_cannot_be_known_is_refused(net, start):
    names_interfaces = net.frr.ask("bfdd", "show version").startswith("FRRouting 8.")
    bfdx = start(vty=False)
    wait_until(lambda: consumer(bfdx, "frr-bfdd")["refused"] == (4 if names_interfaces else 8),
               "the refusal of each peer that has no interface and could be in two VRFs")
    assert "VRF" in consumer(bfdx, "frr-bfdd")["last_error"]
    for peer in at(TWICE, 2) if names_interfaces else ():
        assert {one["vrf"] for one in bfdx.wait("up", peer, count=2)} == {"default", "red"}
    for peer in at(ONLY_RED, 2):
        bfdx.wait("up", peer, count=1, vrf="red")
    assert [one for peer in at(LOOPBACKS, 2) for one in bfdx.sessions(peer=peer)] == []


def test_peers_on_an_interface_that_stands_on_no_port_are_refused_until_it_does(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    cable(ours, theirs, "eth0", "spare")
    for host, router in ((ours, OURS), (theirs, THEIRS)):
        host.ip(f"link add br0 address 02:00:00:00:00:0{router.address[-1]} up type bridge",
                "link set spare master br0", f"address add {router.address}/24 dev br0")
    start_bird(theirs, OURS.address)
    frr, far = FrrRouter(ours, OURS), FrrRouter(theirs, THEIRS)
    frr.start_bfdd(frr_bfd(f"{THEIRS.address} interface br0", options=FRR_TIMERS))
    for router in (frr, far):
        router.start_ldp(["br0"])
    bfdx = Bfdx(ours, PORT + frr_section(frr))
    wait_until(lambda: [consumer(bfdx, name)["refused"] for name in ("frr-bfdd", "frr-ldpd")] == [1, 1], "refusals")
    assert bfdx.sessions() == []

    for host in (ours, theirs):
        host.ip("link set spare nomaster")
    for host in (ours, theirs):
        host.ip("link set eth0 master br0")
    bfdx.wait("up", count=1, owners=["ldp", "frr"], interface="br0", port="eth0")
    frr.wait("up", THEIRS.address)


def test_a_link_local_peer_comes_up_when_bfdx_starts_after_frr(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    cable(ours, theirs, "eth0", "eth1")
    for host, end in ((ours, 1), (theirs, 2)):
        host.ip(*(f"address add fe80::{end}/64 dev {name} nodad" for name in ("eth0", "eth1")))
    ours.add_addresses(f"{OURS.address}/24")
    frr, far = FrrRouter(ours, OURS), Frr(theirs)
    frr.start_bfdd(frr_bfd("fe80::2 local-address fe80::1 interface eth1"))
    far.start("bfdd", frr_bfd("fe80::1 local-address fe80::2 interface eth1"))
    wait_until(lambda: "fe80::2" in frr.bfd_peers(), "bfdd to have the peer")
    bfdx = Bfdx(ours, PORT + table("[[port]]", name="eth1") + frr_section(frr))
    bfdx.wait("up", count=1, interface="eth1")
    frr.wait("up", "fe80::2")
