"""Faults that an operator meets, and the sentence that names each."""
import re

import pytest

from bfdx import PORT, Bfdx, session
from devices import numbered, start_on_ports, vrf
from lab import Pair, wait_until
from peers import Bird, bird_bfd
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6
from scripted_peer import DOWN, INIT, ScriptedPeer

PEER = "192.0.2.2"


def await_problem(bfdx, peer, pattern, timeout=15):
    def problem():
        return bfdx.session(peer)["problem"]

    try:
        return wait_until(lambda: re.search(pattern, problem()), repr(pattern), timeout)
    except AssertionError as error:
        raise AssertionError(f"{error}; it says {problem()!r}") from None


@pytest.fixture(scope="module")
def staged(shared_lab):
    """One daemon with a session for each fault. Session N's peer is 192.0.2.N."""
    pair = Pair(shared_lab, bare=True)
    pair.ours.add_addresses("192.0.2.101/24")
    pair.theirs.add_addresses(*(f"192.0.2.{n}/24" for n in range(10, 20)))
    multihop = {"multihop": True, "local": "192.0.2.1"}
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.10") + session("192.0.2.11", **multihop)
                + session("192.0.2.12", **multihop) + session("192.0.2.13", local="192.0.2.1")
                + session("192.0.2.14") + session("192.0.2.15") + session("192.0.2.16")
                + session("192.0.2.17", local="192.0.2.101") + session("192.0.2.18") + session("2001:db8::2"))
    pair.theirs.run("nft", "-f", "-", input="""table ip filter { chain input { type filter hook input priority 0;
        ip daddr 192.0.2.18 udp dport 3784 reject with icmp admin-prohibited
        ip daddr != 192.0.2.16 udp dport { 3784, 4784 } drop; }; }""")
    peer = ScriptedPeer(pair, sink=False)
    down = peer.packet(0, DOWN)
    frames = [peer.frame(down, "192.0.2.10", udp={"dport": 4784}), peer.frame(down, "192.0.2.11"),
              peer.frame(down, "192.0.2.12", ip={"ttl": 253}),
              peer.frame(down, "192.0.2.13", ip={"dst": "192.0.2.101"}),
              peer.frame(down, "192.0.2.14", vlan=20), peer.frame(down, "192.0.2.15", ip={"ttl": 250}),
              peer.frame(down, "192.0.2.77", ip={"dst": "192.0.2.101"}),
              bytes(peer.ether / IPv6(src="2001:db8::2", dst="2001:db8::1", hlim=255)
                    / UDP(sport=50000, dport=3784, chksum=0) / peer.packet(0, DOWN))]
    with peer.repeating(*frames):
        yield bfdx


@pytest.mark.parametrize("peer, sentence", [
    ("192.0.2.10", "the peer runs multihop BFD and this session is single-hop; set multihop here"),
    ("192.0.2.11", "the peer runs single-hop BFD and this session is multihop; make the peer multihop"),
    ("192.0.2.12", "the peer sends multihop to UDP port 3784; set it to use 4784"),
    ("192.0.2.13", "the peer sends to 192.0.2.101, and this session's local address is 192.0.2.1;"),
    ("192.0.2.14", "arrive on eth0, VLAN 20, and this session is on eth0, untagged"),
    ("192.0.2.15", "wrong TTL.*both ends must run multihop, on UDP port 4784"),
    ("192.0.2.16", "runs no BFD on UDP port 3784: it answers with ICMP port unreachable"),
    ("192.0.2.17", "the peer sends from 192.0.2.77, and this session's peer is 192.0.2.17"),
    ("192.0.2.18", "a filter rejects our packets; allow UDP port 3784"),
    ("2001:db8::2", "zero UDP checksum; set accept_zero_checksum"),
])
def test_a_fault_is_named(staged, peer, sentence):
    await_problem(staged, peer, sentence)


def test_strangers_are_listed(staged):
    wanted = {"source": "192.0.2.14", "destination": "192.0.2.1", "interface": "eth0", "vlan": 20, "udp_port": 3784,
              "reason": "no-session"}
    wait_until(lambda: any(wanted.items() <= one.items() and one["packets"] > 1
                           for one in staged.ask("show strangers")), "the stranger")
    assert re.search(r"192\.0\.2\.14 +192\.0\.2\.1 +eth0 +20 ", staged.ctl("show", "strangers").stdout)


def test_a_peer_that_was_never_heard_has_no_timers(staged):
    assert re.search(r"^Peer +not heard$", staged.ctl("show", "session", "192.0.2.16").stdout, re.M)
    assert staged.session("192.0.2.16")["remote"]["rx_us"] == 0


def test_the_setting_accepts_a_zero_checksum(staged):
    staged.ctl("set", "2001:db8::2", "--accept-zero-checksum")
    staged.wait("init", "2001:db8::2")


def test_the_list_of_strangers_is_bounded(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)
    peer = ScriptedPeer(bare_pair)
    frames = [peer.frame(peer.packet(0, DOWN), f"10.0.{n // 250}.{n % 250 + 1}") for n in range(1500)]
    with peer.repeating(*frames[:750]):
        wait_until(lambda: len(bfdx.ask("show strangers")) == 750, "the first strangers")
    with peer.repeating(*frames[750:]):
        wait_until(lambda: len(bfdx.ask("show strangers")) == 1024, "the list to fill")
        with pytest.raises(AssertionError):
            wait_until(lambda: len(bfdx.ask("show strangers")) > 1024, "it to grow", timeout=1)


def test_a_peer_on_another_interface_is_named(lab, bare_pair):
    lab.veth(bare_pair.ours, bare_pair.theirs, "eth1", "eth1")
    bare_pair.ours.add_addresses("10.0.0.1/24", interface="eth1")
    bfdx = Bfdx(bare_pair.ours, PORT + '[[port]]\nname = "eth1"\n'
                + session(PEER, interface="eth1", local="10.0.0.1", peer_mac="02:00:00:00:00:02"))
    Bird(bare_pair.theirs, bird_bfd("192.0.2.1"))
    await_problem(bfdx, PEER, "arrive on eth0, untagged, and this session is on eth1")


@pytest.mark.guest
def test_a_peer_in_another_vrf_is_named(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {name: ("af_packet", theirs) for name in ("eth0", "eth1")})
    ours.ip(vrf("red", 10), "link set eth0 master red", *numbered("eth0", 1, 1), *numbered("eth1", 2, 1),
            "route add 10.1.0.2 via 10.2.0.2")
    theirs.ip(*numbered("eth0", 1, 2), *numbered("eth1", 2, 2), "route add 10.2.0.1/32 via 10.1.0.1")
    bfdx.ask("add", peer="10.1.0.2", local="10.2.0.1", multihop=True)
    theirs.run("nft", "-f", "-",
               input="table ip f { chain i { type filter hook input priority 0; udp dport 4784 drop; }; }")
    Bird(theirs, bird_bfd("10.2.0.1 local 10.1.0.2 multihop"))
    await_problem(bfdx, "10.1.0.2", "arrive in VRF red, on eth0, and this session is in VRF default")


@pytest.mark.parametrize("end, direction, where", [("b", "from", "at the peer"), ("a", "to", "here")])
def test_a_lossy_path_is_named_with_its_direction(pair, end, direction, where):
    """The estimate itself is proved in a unit test. Here 4 packets in 7 are lost, in a row."""
    timers = {"tx": "60ms", "rx": "60ms"}
    bfdx = Bfdx(pair.ours, PORT + session(PEER, **timers, multiplier=3 if end == "a" else 30))
    Bfdx(pair.theirs, PORT + session("192.0.2.1", **timers, multiplier=3 if end == "b" else 30))
    bfdx.wait("up")
    # Only packets that say Up, so that the session returns at once.
    pair.wire.drop(f'iifname "end-{end}" udp dport 3784 @th,72,8 0xc0 numgen inc mod 7 > 2')
    found = await_problem(bfdx, PEER, rf"loses about (\d+)% of the packets {direction} the peer.*"
                                      rf"a multiplier of (\d+) {where} would hold", timeout=30)
    assert 30 < int(found[1]) < 80 and int(found[2]) > 5


def test_the_history_has_the_handshake_and_the_failure(pair):
    bfdx = Bfdx(pair.ours, PORT + session(PEER))
    peer = ScriptedPeer(pair)
    ours = bfdx.session()["local_discr"]
    wait_until(lambda: bfdx.session()["ctrl_out"], "our first packet")
    peer.send(peer.frame(peer.packet(ours, INIT)))
    wait_until(lambda: len(bfdx.session()["history"]) == 4, "the timeout")
    history = bfdx.session()["history"]
    assert [(one["direction"], one["state"], one["flags"], one["tx_us"], one["diag"]) for one in history[::2]] == [
        ("sent", "down", "", 1_000_000, 0), ("sent", "up", "P", 50_000, 0)]
    assert [(one["direction"], one["state"], one["diag"]) for one in history[1::2]] == [
        ("received", "init", 0), ("sent", "down", 1)]
    assert history[0]["time_us"] < history[1]["time_us"] < history[3]["time_us"]
    assert re.search(r"sent +up +P +50ms", bfdx.ctl("show", "session", PEER).stdout)
