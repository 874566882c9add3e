"""Unsolicited, echo-only, Seamless BFD and large packets, each against something that we did not write."""
import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from bfdx import PORT, Bfdx, session, table
from devices import MODES, TIMERS, assert_holds, at, details, numbered, start_on_ports
from lab import wait_until
from peers import Bird, Frr, bird_bfd, frr_bfd, needs_frr
from routers import OURS, FrrRouter
from scripted_peer import DOWN, ScriptedPeer
from snmp_lab import Manager, column, own_agent

WE, THEY = ("192.0.2.1", "2001:db8::1"), ("192.0.2.2", "2001:db8::2")
SUBNETS = ["192.0.2.0/24", "2001:db8::/64"]
NULL = {"type": "null"}


def reflector(allow=SUBNETS, **keys):
    return table("[sbfd]", discriminators=[456], allow=allow, **keys)


def initiators(peers, **keys):
    return "".join(session(peer, type="sbfd", remote_discr=456, **{**TIMERS, **keys}) for peer in peers)


def await_problem(bfdx, peer, text):
    wait_until(lambda: text in (bfdx.session(peer)["problem"] or ""), f"{text!r} as the problem of {peer}")


def test_bird_starts_unsolicited_sessions_which_go_when_it_has_gone(pair):
    pair.theirs.add_addresses("192.0.2.200/24")
    bfdx = Bfdx(pair.ours, PORT + table("[[unsolicited]]", interface="eth0", allow=["192.0.2.0/25", SUBNETS[1]],
                                        **TIMERS))
    pair.ours.add_addresses("192.0.2.3/24")
    bird = Bird(pair.theirs, bird_bfd(*WE, "192.0.2.3 local 192.0.2.200"))
    bird.wait("Up", *WE)
    found = bfdx.wait("up", count=2)
    assert {one["peer"] for one in found} == set(THEY) and all(one["owners"] == ["unsolicited"] for one in found)
    bfdx.ctl("restart")
    assert_holds(bfdx, found)
    assert bird.downs() == 0
    pair.wire.cut()
    wait_until(lambda: not bfdx.sessions(), "the sessions to go")


def test_strangers_neither_pass_max_sessions_nor_push_a_session_out(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + table("[[unsolicited]]", interface="eth0", allow=["0.0.0.0/0"],
                                             max_sessions=5, **TIMERS))
    Bird(bare_pair.theirs, bird_bfd(WE[0]))
    before = bfdx.wait("up", count=1)
    peer = ScriptedPeer(bare_pair, sink=False)
    sources = ["198.51.100.1", *(f"192.0.2.{n}" for n in range(10, 250))]
    frames = [bytes(Ether(dst=bare_pair.ours.mac(), src="02:00:00:00:00:09") / IP(src=source, dst=WE[0], ttl=255)
                    / UDP(sport=50000, dport=3784) / peer.packet(0, DOWN)) for source in sources]
    with peer.repeating(*frames):
        bfdx.await_log("max_sessions of 5")
        assert len(bfdx.sessions()) == 5 and not bfdx.sessions(peer=sources[0])
        assert_holds(bfdx, before)


def test_padded_packets_keep_bird_up_until_the_path_loses_its_mtu(pair):
    for host, interface in ((pair.ours, "eth0"), (pair.theirs, "eth0"), (pair.wire.middle, "end-a"),
                            (pair.wire.middle, "end-b")):
        host.ip(f"link set {interface} mtu 9000")
    bfdx = Bfdx(pair.ours, PORT + session(THEY[0], pdu_size=8972) + session(THEY[1], pdu_size=8952))
    bird = Bird(pair.theirs, bird_bfd(*WE))
    bird.wait("Up", *WE)
    bfdx.wait("up", count=2)
    pair.wire.middle.ip("link set end-b mtu 8900")
    for peer in THEY:
        await_problem(bfdx, peer, "the path's MTU may be below the 9000 bytes")
    pair.ours.ip("link set eth0 mtu 1500")
    await_problem(bfdx, THEY[0], "pdu_size is 8972, and the MTU of eth0 has room for 1472")


def test_echo_only_needs_a_host_that_forwards_and_no_more(pair):
    bfdx = Bfdx(pair.ours, PORT + "".join(table("[[session]]", peer=peer, type="echo-only", tx="50ms", multiplier=20)
                                          for peer in THEY))
    await_problem(bfdx, THEY[0], "the peer must forward IP")
    pair.theirs.forward()
    found = bfdx.wait("up", count=2, type="echo-only")
    bfdx.ctl("restart")
    assert_holds(bfdx, found)
    for one in bfdx.sessions():
        assert 0 < one["echo_rtt_us"]["min"] <= one["echo_rtt_us"]["mean"] <= one["echo_rtt_us"]["max"] < 1_000_000
    pair.wire.cut()
    bfdx.wait("down", diag=2)


def test_lost_packets_are_counted_and_shown(pair):
    bfdx = Bfdx(pair.ours, PORT + session(THEY[0], auth=NULL, multiplier=40))
    Bfdx(pair.theirs, PORT + session(WE[0], auth=NULL, multiplier=40))
    assert bfdx.wait("up", detect_time_us=2_000_000)[0]["ctrl_lost"] == 0
    pair.wire.drop('iifname "end-b" udp dport 3784 numgen inc mod 1000 < 7')
    wait_until(lambda: bfdx.session()["ctrl_lost"] == 7, "seven lost packets")
    assert "7 of the peer's packets" in bfdx.ctl("show", "session", THEY[0]).stdout
    assert bfdx.downs() == 0


@pytest.mark.parametrize("mode", MODES)
def test_seamless_bfd_runs_both_ways_on_ports_that_are_taken_only_while_used(lab, mode):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": (mode, theirs)})
    ports = bfdx.config_path.read_text().partition("[[port]]")
    ours.ip(*numbered("eth0", 1, 1))
    theirs.ip(*numbered("eth0", 1, 2))
    allow = ["10.1.0.0/24", "2001:db8:1::/64"]
    far = Bfdx(theirs, PORT + reflector(allow) + initiators(at(1, 1)))
    wait_until(lambda: ours.icmp_errors_sent() > 0, "the kernel to get the requests")
    bfdx.reload(ports[1] + ports[2] + reflector(allow) + initiators(at(1, 2)))
    found = [end.wait("up", count=2, type="sbfd") for end in (bfdx, far)]
    errors = ours.icmp_errors_sent()
    assert_holds(bfdx, found[0])
    assert ours.icmp_errors_sent() == errors
    assert [one["down_count"] for one in details(far, [one["index"] for one in found[1]])] == [0, 0]
    bfdx.reload(ports[1] + ports[2])
    wait_until(lambda: ours.icmp_errors_sent() > errors, "the kernel to get the requests again")


def test_an_initiator_outlasts_a_restart_and_names_a_silent_reflector(pair):
    far = Bfdx(pair.theirs, PORT + reflector(allow=SUBNETS[:1]))
    bfdx = Bfdx(pair.ours, PORT + initiators(THEY))
    found = bfdx.wait("up", THEY[0])
    await_problem(bfdx, THEY[1], "it must have discriminator 456, and allow 2001:db8::1")
    assert "not-allowed" in far.drops()
    bfdx.ctl("restart")
    assert_holds(bfdx, found)


def test_each_type_has_its_rows_in_the_mibs_and_takes_a_set(pair):
    pair.theirs.forward()
    Bfdx(pair.theirs, PORT + reflector() + session(WE[0], auth=NULL, echo_rx="50ms"))
    bfdx = Bfdx(pair.ours, PORT + own_agent() + session(THEY[0], auth=NULL) + initiators(THEY[:1])
                + table("[[session]]", peer=THEY[0], type="echo-only", tx="50ms", multiplier=20))
    assert [one["type"] for one in bfdx.wait("up", count=3)] == ["single-hop", "sbfd", "echo-only"]
    manager = Manager(pair.ours)
    standard, own = manager.walk("bfdSessTable"), manager.walk("bfdxSessTable")
    assert column(standard, "bfdSessType") == {"1": 1, "2": 2, "3": 1}
    assert column(standard, "bfdSessAuthenticationType") == {"1": 0, "2": -1, "3": -1}
    assert column(own, "bfdxSessType") == {"1": "single-hop", "2": "sbfd", "3": "echo-only"}
    assert column(own, "bfdxSessLostPackets") == {"1": 0} and list(column(own, "bfdxSessRoundTripMean")) == ["3"]
    manager.set(*((f"bfdSessAdminStatus.{index}", "i", 3) for index in (1, 2, 3)))
    bfdx.wait("admin-down", count=3)
    assert bfdx.sessions()[0]["auth"] == "null"


def frr_initiator(peer, local):
    return frr_bfd(f"{peer} bfd-mode sbfd-init bfd-name a multihop local-address {local} remote-discr 456")


@needs_frr(10, 3)
def test_frr_is_the_reflector_and_the_initiator(pair):
    bfdx = Bfdx(pair.ours, PORT + reflector() + initiators(THEY[1:]))
    frr = Frr(pair.theirs)
    frr.start("zebra", "")
    frr.start("bfdd", frr_initiator(WE[1], THEY[1]) + f" sbfd reflector source-address {THEY[1]} discriminator 456\n")
    frr.wait("up", WE[1])
    assert_holds(bfdx, bfdx.wait("up"))
    pair.wire.cut()
    bfdx.wait("down")
    frr.wait("down", WE[1])


@needs_frr(10, 3)
def test_frrs_own_initiator_is_offloaded(pair):
    Bfdx(pair.theirs, PORT + reflector())
    frr = FrrRouter(pair.ours, OURS)
    frr.start_bfdd(frr_initiator(THEY[1], WE[1]))
    bfdx = Bfdx(pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket))
    bfdx.wait("up", type="sbfd")
    frr.wait("up", THEY[1])
    pair.wire.cut()
    frr.wait("down", THEY[1])
