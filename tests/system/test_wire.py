"""What goes out on the wire, and what a frame from it can do."""
import time

import pytest
from scapy.layers.inet import IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from scapy.layers.inet import UDP

from bfdx import PORT, Bfdx, session
from lab import frozen, wait_until
from scripted_peer import DOWN, ScriptedPeer, capture


@pytest.mark.alone
def test_gaps_of_a_500us_session_are_within_the_jitter_window(bare_pair):
    peer = ScriptedPeer(bare_pair)
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2", tx="500us"), poll="busy")
    with peer.repeating(peer.frame(peer.packet(bfdx.session()["local_discr"], rx_us=500))):
        bfdx.wait("up", tx_interval_us=500, path="ready")
        frames = capture(bare_pair.theirs, "udp port 3784", 6001)
    gaps = [float(b.time - a.time) * 1e6 for a, b in zip(frames, frames[1:])]
    share = sum(375 <= gap <= 500 for gap in gaps) / len(gaps)
    print(f"{share:.2%} of the gaps are from 375 to 500 us")
    assert share >= 0.95
    assert {(frame.ttl, frame.tos >> 2, frame.sport) for frame in frames} == {
        (255, 48, bfdx.session()["source_port"])}


@pytest.mark.quick
def test_a_malformed_packet_is_counted_and_changes_nothing(bare_pair):
    pair = bare_pair  # A bridge would drop some of them itself.
    peer = ScriptedPeer(pair)
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2"))
    ours = bfdx.session()["local_discr"]
    down = peer.packet(ours, DOWN)
    faults = {
        "bad-ttl": peer.frame(down, ip={"ttl": 254}),
        "bad-ip-checksum": peer.frame(down, ip={"chksum": 1}),
        "truncated": peer.frame(down)[:-4],
        "bad-udp-checksum": peer.frame(down, udp={"chksum": 1}),
        "bad-udp-length": peer.frame(down, udp={"len": 99}),
        "wrong-udp-port": peer.frame(down, udp={"dport": 4784}),
        "bad-version": peer.frame(peer.packet(ours, DOWN, version=0)),
        "bad-length": peer.frame(down[:20]),
        "zero-multiplier": peer.frame(peer.packet(ours, DOWN, multiplier=0)),
        "multipoint": peer.frame(peer.packet(ours, DOWN, flags=1)),
        "unknown-discriminator": peer.frame(peer.packet(ours ^ 1, DOWN)),
        "no-session": peer.frame(peer.packet(0, DOWN), source="192.0.2.99"),
        "echo-unwanted": peer.frame(down, udp={"dport": 3785}),
    }
    with peer.repeating(peer.frame(peer.packet(ours))):
        bfdx.wait("up")
        for frame in faults.values():
            peer.send(frame)
        wait_until(lambda: "echo-unwanted" in bfdx.drops(), "the last drop")
        assert {reason: bfdx.drops().get(reason) for reason in faults} == dict.fromkeys(faults, 1)
        bfdx.wait("up", down_count=0, ctrl_drop=6)
    assert pair.ours.icmp_errors_sent() == 0


def test_options_and_extension_headers_reach_the_worker(pair):
    peer = ScriptedPeer(pair)
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2") + session("2001:db8::2"))
    v4, v6 = (peer.packet(one["local_discr"]) for one in bfdx.sessions())
    with peer.repeating(peer.frame(v4, ip={"options": [IPOption_NOP()] * 4}),
                        bytes(peer.ether / IPv6(src="2001:db8::2", dst="2001:db8::1", hlim=255)
                              / IPv6ExtHdrDestOpt() / UDP(sport=50000, dport=3784) / v6)):
        bfdx.wait("up", count=2)


@pytest.mark.quick
def test_tagged_and_untagged_sessions_to_one_address_stay_apart(pair):
    peer = ScriptedPeer(pair)
    fixed = {"local": "192.0.2.1", "peer_mac": pair.theirs.mac()}
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2", **fixed) + session("192.0.2.2", vlan=10, **fixed)
                + session("192.0.2.2", vlan=20, dscp=46, **fixed))
    with peer.repeating(peer.frame(peer.packet(0, DOWN), vlan=20)):
        bfdx.wait("init", selector={"vlan": 20})
        assert [one["state"] for one in bfdx.sessions()] == ["down", "down", "init"]
    frame = capture(pair.theirs, "vlan 20 and udp", 1)[0]
    assert (frame.vlan, frame.prio, frame.tos >> 2) == (20, 5, 46)
    assert pair.ours.icmp_errors_sent() == 0


def echoing(peer, **keys):
    return session(peer, echo_tx="20ms", multiplier=25, **keys)


@pytest.mark.quick
def test_echoes_come_back_through_a_peer_that_only_forwards(pair):
    peer = ScriptedPeer(pair)
    pair.theirs.forward()
    pair.ours.add_addresses("192.0.2.3/24")
    bfdx = Bfdx(pair.ours, PORT + echoing("192.0.2.2", echo_source="198.51.100.1") + echoing("2001:db8::2"))
    packets = [peer.packet(one["local_discr"])[:-4] + (20_000).to_bytes(4, "big") for one in bfdx.sessions()]
    wait_until(lambda: all(one["path"] == "ready" for one in bfdx.sessions()), "the neighbours")
    with peer.repeating(*map(peer.frame, packets)):
        wait_until(lambda: all(one["echo_in"] > 30 for one in bfdx.sessions()), "echoes")
        assert bfdx.downs() == 0
        assert pair.theirs.counter("IcmpOutRedirects") == 0
        pair.wire.drop("udp dport 3785")
        wait_until(lambda: all(one["down_count"] for one in bfdx.sessions()), "the echoes to fail")
    assert [bfdx.session(address)["downs"][0]["diag"] for address in ("192.0.2.2", "2001:db8::2")] == [2, 2]
    assert pair.ours.icmp_errors_sent() == 0


def test_a_host_that_forwards_does_not_loop_an_echo_twice(pair):
    pair.ours.forward()
    ours = Bfdx(pair.ours, PORT + session("192.0.2.2", echo_rx="20ms"))
    theirs = Bfdx(pair.theirs, PORT + echoing("192.0.2.1"))
    wait_until(lambda: theirs.session()["echo_in"] > 30, "echoes")
    counted = theirs.session()
    assert counted["echo_in"] <= counted["echo_out"] and ours.session()["echo_looped"] >= counted["echo_in"]
    assert pair.ours.counter("IpForwDatagrams") + pair.ours.icmp_errors_sent() == 0


def test_a_frozen_daemon_reads_its_queue_before_it_blames_the_peer(pair):
    peer = ScriptedPeer(pair)
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2"), poll="busy", stall_grace="0s")
    with peer.repeating(peer.frame(peer.packet(bfdx.session()["local_discr"]))):
        bfdx.wait("up")
        with frozen(bfdx.process):
            time.sleep(1)
        wait_until(lambda: bfdx.ask("show workers")[0]["longest_stall_us"] > 900_000, "the stall to be counted")
        bfdx.wait("up", down_count=0)
