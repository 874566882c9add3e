"""The BGP and LDP modules, from real FRR and BIRD."""
import signal
import socket
import time

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import ROOT, frozen, stop, wait_until
from peers import Bird, Frr, bird_version, needs_frr
from routers import OURS, THEIRS, FrrRouter
from snmp_checks import IETF, check_against, check_walks_agree, needs_ietf_mibs
from snmp_lab import PLAIN, Manager, Snmptrapd, column, own_agent, snmp_section

ESTABLISHED, OPERATIONAL = 6, 5
BIG_AS = 4_200_000_002
AS_TRANS = 23456
POLLING = {"poll_interval": "100ms", "notifications": True}

# FRR is at 192.0.2.1 and BIRD at 192.0.2.2. FRR only listens, so that no collision delays a session.
BGPD = f"""router bgp 65001
 bgp router-id 10.255.0.1
 bgp cluster-id 1.2.3.4
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 192.0.2.2 remote-as {BIG_AS}
 neighbor 192.0.2.2 passive
 neighbor 192.0.2.2 advertisement-interval 1
 neighbor 192.0.2.2 timers 10 30
 neighbor 2001:db8::2 remote-as {BIG_AS}
 neighbor 2001:db8::2 passive
 address-family ipv4 unicast
  network 10.1.0.0/16
  network 10.9.0.0/16
  neighbor 192.0.2.2 route-map marks out
 address-family ipv6 unicast
  neighbor 2001:db8::2 activate
  network 2001:db8:1::/48
route-map marks permit 1
 set community 65001:1 no-export
 set extcommunity rt 65001:7 1.2.3.4:5
 set metric 44
"""

BIRD = f"""
protocol static {{ ipv4; route 10.1.0.0/17 blackhole; route 10.3.0.0/16 blackhole; }}
protocol static {{ ipv6; route 2001:db8:2::/48 blackhole; }}
template bgp uplink {{ local as {BIG_AS}; connect delay time 1; connect retry time 1; error wait time 1, 1; }}
protocol bgp four from uplink {{
  neighbor 192.0.2.1 as 65001;
  ipv4 {{
    import keep filtered;
    import where net !~ [ 10.9.0.0/16 ];
    export filter {{
      if source = RTS_BGP then reject;
      bgp_community.add((65001, 1)); bgp_community.add((65535, 65281));
      bgp_ext_community.add((rt, 65001, 7)); bgp_ext_community.add((rt, 1.2.3.4, 5));
      bgp_med = 44;
      accept;
    }};
  }};
}}
protocol bgp six from uplink {{
  neighbor 2001:db8::1 as 65001;
  ipv6 {{ import all; export where source = RTS_STATIC; }};
}}
"""


class Peering:
    """FRR and BIRD in session, and a bfdxd beside one of them."""

    def __init__(self, pair, daemon, mode="own", bgpd=BGPD, **snmp):
        self.frr = Frr(pair.ours)
        self.frr.start("bgpd", bgpd)
        with_frr = daemon == "FRR"
        host = pair.ours if with_frr else pair.theirs
        self.snmp, self.traps = Manager(host), Snmptrapd(host)
        source = (table("[frr]", vty_dir=str(self.frr.folder)) if with_frr
                  else table("[bird]", socket=str(host.folder / "bird.ctl")))
        self.bfdx = Bfdx(host, PORT + source + snmp_section(mode, host, **{**POLLING, **snmp}))
        self.bird = Bird(pair.theirs, BIRD)
        self.process = self.frr.processes["bgpd"] if with_frr else self.bird.process
        self.wait_for_peers(with_frr)

    def wait_for_peers(self, with_frr):
        last = 2 if with_frr else 1
        self.peer = f"192.0.2.{last}"
        self.peer6 = "2.16.32.1.13.184" + ".0" * 11 + f".{last}"
        self.snmp.wait(f"bgpV2PrefixCountersInPrefixesAccepted.{self.peer6}.2.1", 1)
        self.snmp.wait(f"bgpV2PrefixCountersInPrefixesAccepted.1.4.{self.peer}.1.1", 2 if with_frr else 1)

    def wait_for_paths(self, count):
        wait_until(lambda: len(self.snmp.walk("bgpV2PathAttrBest")) == count, "the paths")


@pytest.mark.parametrize("daemon, notation", [
    ("FRR", ""), ("BIRD", ""), pytest.param("FRR", " as-notation dot+", marks=needs_frr(9, 0))])
def test_bgp_tables_show_peers_capabilities_and_paths(bare_pair, daemon, notation):
    peering = Peering(bare_pair, daemon, bgpd=BGPD.replace("\n", notation + "\n", 1), max_paths=100,
                      path_interval="300ms", enable=["bgp4v2"])
    check_bgp_tables(peering, daemon)
    length, remote_as, accepted = (17, BIG_AS, 2) if daemon == "FRR" else (16, 65001, 1)
    path, family = f"1.1.1.1.4.10.1.0.0.{length}.1.4.{peering.peer}.1", f"1.1.4.{peering.peer}.1.1"
    expected = {f"9.1.7.{path}": 1, f"9.1.17.{path}": 44, f"9.1.22.{path}": 1,
                f"9.1.23.{path}": str(remote_as).encode(),
                f"8.1.3.{family}": 2, f"8.1.4.{family}": accepted, f"6.1.1.1.1.4.{peering.peer}": 30}
    values = column(peering.snmp.walk(".1.3.6.1.3.5.1", output=[*PLAIN, "-On"]), ".1.3.6.1.3.5.1.1")
    assert {name: values.get(name) for name in expected} == expected


def check_bgp_tables(peering, daemon):
    snmp, peer, with_frr = peering.snmp, peering.peer, daemon == "FRR"
    peering.wait_for_paths(3 if with_frr else 2)
    # bgpd lists a path a moment before it has chosen the best.
    wait_until(lambda: set(peering.snmp.walk("bgp4PathAttrBest").values()) == {2}, "the best paths")
    local_as, remote_as = (65001, BIG_AS) if with_frr else (BIG_AS, 65001)
    prefix, length = "10.1.0.0", 17 if with_frr else 16
    path, path_v2 = f"{prefix}.{length}.{peer}", f"1.1.4.{prefix}.{length}.1.4.{peer}"
    expected = {
        "bgpVersion.0": b"\x10",
        "bgpLocalAs.0": 65001 if with_frr else AS_TRANS,
        "bgpIdentifier.0": "10.255.0.1" if with_frr else "10.255.0.2",
        f"bgpPeerState.{peer}": ESTABLISHED,
        f"bgpPeerRemoteAs.{peer}": AS_TRANS if with_frr else 65001,
        f"bgpPeerIdentifier.{peer}": "10.255.0.2" if with_frr else "10.255.0.1",
        f"bgpPeerHoldTime.{peer}": 30,
        f"bgp4PathAttrASPathSegment.{path}": b"\2\1" + (AS_TRANS if with_frr else 65001).to_bytes(2, "big"),
        f"bgp4PathAttrNextHop.{path}": peer,
        f"bgp4PathAttrMultiExitDisc.{path}": 44,
        f"bgp4PathAttrLocalPref.{path}": -1,
        f"bgp4PathAttrCalcLocalPref.{path}": 100,
        f"bgp4PathAttrBest.{path}": 2,
        f"bgp4PathAttrUnknown.{path}": None if with_frr else b"",
        "bgpV2LocalAs.0": local_as,
        "bgpV2ClusterId.0": b"\1\2\3\4" if with_frr else None,
        f"bgpV2PeerRemoteAs.{peering.peer6}": remote_as,
        f"bgpV2PeerCapAnnouncedValue.1.4.{peer}.65.1": local_as.to_bytes(4, "big"),
        f"bgpV2PeerCapReceivedValue.1.4.{peer}.65.1": remote_as.to_bytes(4, "big"),
        f"bgpV2PeerCapReceivedValue.1.4.{peer}.1.1": b"\0\1\0\1",
        # Only FRR offers extended messages.
        f"bgpV2PeerCapAnnouncedLength.1.4.{peer}.6.1": 0 if with_frr else None,
        f"bgpV2PeerCapReceivedLength.1.4.{peer}.6.1": None if with_frr else 0,
        f"bgpV2PathAttrASPathSegment.{path_v2}": b"\2\1" + remote_as.to_bytes(4, "big"),
        f"bgpV2PathAttrCommunity.{path_v2}": bytes.fromhex("fde90001 ffffff01"),
        f"bgpV2PathAttrExtCommunity.{path_v2}": bytes.fromhex("0002fde900000007 0102010203040005"),
    }
    values = {**snmp.walk("bgp"), **snmp.walk("bgpV2MIB")}
    assert {name: values.get(name) for name in expected} == expected
    assert list(column(values, "bgpPeerState")) == [peer]
    assert not any(row["unreadable"] for row in peering.bfdx.ask("show consumers"))
    for root in ("bgp", "bgpV2MIB"):
        check_walks_agree(snmp, root)


def test_a_field_that_cannot_be_read_is_named_and_costs_no_row(bare_pair):
    bgpd = BGPD.replace(" set metric", " set extcommunity bandwidth 5\n set metric")
    peering = Peering(bare_pair, "BIRD", bgpd=bgpd, max_paths=100)
    peering.wait_for_paths(2)
    (row,) = wait_until(lambda: [row for row in peering.bfdx.ask("show consumers") if row["unreadable"]], "the note")
    assert row["unreadable"][0].endswith("ext_community") and row["version"].startswith("BIRD ")
    assert "Cannot read" in peering.bfdx.ctl("show", "consumers").stdout


def test_bird_shows_an_attribute_that_it_does_not_know(bare_pair):
    def message(kind, body=""):
        return b"\xff" * 16 + (19 + len(bytes.fromhex(body))).to_bytes(2, "big") + bytes([kind]) + bytes.fromhex(body)

    host, snmp, unknown = bare_pair.ours, Manager(bare_pair.ours), "c0 63 02 01fe"
    bird = Bird(host, "protocol bgp { local as 65001; neighbor 192.0.2.2 as 2; passive;"
                      " ipv4 { import all; export none; }; }")
    Bfdx(host, table("[bird]", socket=str(bird.socket)) + own_agent(max_paths=9, **POLLING))
    snmp.wait("bgpPeerState.192.0.2.2", 3)
    assert snmp.get("bgpPeerFsmEstablishedTime.192.0.2.2") == 0
    with bare_pair.theirs.entered(), socket.create_connection(("192.0.2.1", 179), timeout=5) as peer:
        # OPEN, KEEPALIVE, and 10.0.0.0/8 with ORIGIN, AS_PATH and NEXT_HOP.
        peer.sendall(message(1, "04 0002 005a 01010101 00") + message(4)
                     + message(2, f"0000 0017 40010100 4002040201 0002 400304c0000202 {unknown} 080a"))
        snmp.wait("bgp4PathAttrOrigin.10.0.0.0.8.192.0.2.2", 1)
        expected = bytes.fromhex(unknown) if bird_version() < (3,) else None
        assert snmp.get("bgp4PathAttrUnknown.10.0.0.0.8.192.0.2.2") == expected


def test_new_paths_are_fetched_a_second_time(bare_pair):
    peering = Peering(bare_pair, "FRR", max_paths=100, poll_interval="3s", path_interval="3600s")
    peering.wait_for_paths(3)
    # Like the choice of the best path, this moves no count of prefixes.
    peering.frr.configure("bgpd", "router bgp 65001", "bgp default local-preference 200")
    wait_until(lambda: set(peering.snmp.walk("bgp4PathAttrCalcLocalPref").values()) == {200}, "the second fetch")


@needs_ietf_mibs
@pytest.mark.parametrize("daemon", ["FRR", "BIRD"])
def test_bgp_objects_are_served_with_their_types_or_documented(bare_pair, daemon):
    peering = Peering(bare_pair, daemon, max_paths=100, path_interval="300ms")
    peering.wait_for_paths(3 if daemon == "FRR" else 2)
    check_against(IETF / "BGP4-MIB.txt", "bgp", peering.snmp, daemon)
    check_against(ROOT / "mibs/BFDX-BGP4V2-MIB.txt", "bgpV2MIB", peering.snmp, daemon)


@pytest.mark.parametrize("daemon, mode", [("FRR", "own"), ("BIRD", "agentx")])
def test_bgp_notifications_and_a_dead_daemon(bare_pair, daemon, mode):
    peering = Peering(bare_pair, daemon, mode)
    snmp, traps, peer = peering.snmp, peering.traps, peering.peer
    assert snmp.walk("bgp4PathAttrTable") == {}, "paths are opt-in"
    assert traps.wait("bgpEstablishedNotification")[0][:3] == [
        (f"bgpPeerRemoteAddr.{peer}", peer), (f"bgpPeerLastError.{peer}", b"\0\0"),
        (f"bgpPeerState.{peer}", ESTABLISHED)]
    traps.wait("bgpV2Established", 2)

    if daemon == "FRR":
        peering.bird.ask("disable four")
    else:
        peering.frr.ask("bgpd", "configure", "router bgp 65001", "neighbor 192.0.2.2 shutdown")
    objects = dict(traps.wait("bgpBackwardTransNotification")[0])
    assert objects[f"bgpPeerLastError.{peer}"] == b"\6\2" and objects[f"bgpPeerState.{peer}"] < ESTABLISHED
    assert snmp.get(f"bgpPeerHoldTime.{peer}") == 0

    stop(peering.process, signal.SIGKILL)
    wait_until(lambda: snmp.walk("bgp") == snmp.walk("bgpV2MIB") == {}, "the rows to disappear")
    assert dict(traps.wait("bgpV2BackwardTransition", 2)[1])[f"bgpV2PeerState.{peering.peer6}"] == 1


def test_paths_are_capped_and_a_frozen_daemon_holds_up_no_request(bare_pair):
    peering = Peering(bare_pair, "FRR", max_paths=1)
    snmp, state = peering.snmp, f"bgpPeerState.{peering.peer}"
    snmp.wait("bfdxBgpPathsOmitted.0", 2)
    assert list(snmp.walk("bgp4PathAttrBest")) == ["bgp4PathAttrBest.10.1.0.0.17.192.0.2.2"]
    with frozen(peering.process):
        assert snmp.get(state, timeout=1) == ESTABLISHED
        wait_until(lambda: snmp.get(state, timeout=1) is None, "the rows to disappear", interval=0.2)
    snmp.wait(state, ESTABLISHED)
    assert peering.traps.named("bgpBackwardTransNotification") == []


def frr_after_a_bfd_failure(pair):
    routers = FrrRouter(pair.ours, OURS), FrrRouter(pair.theirs, THEIRS)
    routers[0].start("bfdd")
    routers[0].start_bgp(f"neighbor {THEIRS.address} bfd")
    routers[1].start_bgp()
    routers[0].wait_bgp()
    Bfdx(pair.theirs, PORT + session(OURS.address))
    wait_until(lambda: routers[0].bgp_neighbor()["peerBfdInfo"]["status"] == "Up", "BFD")
    time.sleep(1)  # FRR 10 ignores a failure in the second in which BGP came up.
    pair.wire.cut()
    wait_until(lambda: routers[0].bgp_neighbor()["connectionsDropped"], "the reset")
    return routers[0]


def test_frrs_reset_after_a_bfd_failure_reads_as_cease_bfd_down(pair):
    Bfdx(pair.ours, table("[frr]", vty_dir=str(frr_after_a_bfd_failure(pair).folder)) + own_agent())
    Manager(pair.ours).wait("bgpPeerLastError.192.0.2.2", b"\6\12")


def bird_under_bfd(pair, **keys):
    """Returns BIRD, and a manager of the agent that shows its BGP as Established."""
    host, snmp = pair.theirs, Manager(pair.theirs)
    Frr(pair.ours).start("bgpd", BGPD)
    bird = Bird(host, BIRD)
    wait_until(lambda: "Established" in bird.ask("show protocols four"), "BGP")
    Bfdx(pair.ours, PORT + session("192.0.2.2"))
    # So rare a poll that only the BFD session can bring the next one about.
    bfdx = Bfdx(host, PORT + session("192.0.2.1", bird_protocols=["four"])
                + table("[bird]", socket=str(bird.socket))
                + own_agent(poll_interval="3600s", notifications=True, **keys))
    bfdx.wait("up", detect_time_us=500_000)
    snmp.wait("bgpPeerState.192.0.2.1", ESTABLISHED)
    return bird, snmp


@pytest.mark.quick
def test_one_agent_shows_a_failure_and_what_it_did_to_bgp(pair):
    traps = Snmptrapd(pair.theirs)
    _, snmp = bird_under_bfd(pair)
    pair.wire.cut_bfd()
    traps.wait("bgpBackwardTransNotification")
    names = [name for name, _ in traps.all()]
    assert names.index("bfdSessDown") < names.index("bgpBackwardTransNotification")
    # Managers raise no alarm for a peer that reads as stopped.
    assert [snmp.get(f"bgpPeer{name}.192.0.2.1") for name in ("State", "AdminStatus", "LastError")] == [1, 2, b"\6\12"]


def test_what_a_daemon_does_after_the_first_hasty_poll_is_seen_too(pair):
    bird, snmp = bird_under_bfd(pair)
    time.sleep(0.6)
    bird.ask("disable four")
    snmp.wait("bgpPeerState.192.0.2.1", 1)


SESSION = "10.255.0.1.0.0.1.10.255.0.2.0.0"


def start_ldp(pair):
    """Returns our FRR, the peer's and a trap receiver, once both labels are known."""
    routers = [Frr(pair.ours), Frr(pair.theirs)]
    traps = Snmptrapd(pair.ours)
    Bfdx(pair.ours, PORT + table("[frr]", vty_dir=str(routers[0].folder)) + own_agent(**POLLING))
    for frr, own, other in zip(routers, (1, 2), (2, 1)):
        frr.host.ip(f"address add 10.255.0.{own}/32 dev lo",
                    f"route add 10.255.0.{other} via 192.0.2.{other}")
        frr.start("ldpd", f"mpls ldp\n router-id 10.255.0.{own}\n discovery hello holdtime 9\n"
                          " discovery hello interval 1\n address-family ipv4\n  session holdtime 60\n"
                          f"  discovery transport-address 10.255.0.{own}\n  interface eth0\n")
    wait_until(lambda: Manager(pair.ours).walk("mplsOutSegmentLdpLspType"), "a label in use", timeout=40)
    return *routers, traps


@pytest.mark.quick
def test_ldp_tables_and_notifications(bare_pair):
    ours, theirs, traps = start_ldp(bare_pair)
    snmp = Manager(bare_pair.ours)
    values = snmp.walk("mplsLdpStdMIB")
    prefixes = column(values, "mplsFecAddr")
    (fec,) = (index for index, prefix in prefixes.items() if prefix == bytes([10, 255, 0, 2]))
    expected = {
        "mplsLdpLsrId.0": bytes([10, 255, 0, 1]),
        "mplsLdpEntityKeepAliveHoldTimer.10.255.0.1.0.0.1": 60,
        "mplsLdpEntityHelloHoldTimer.10.255.0.1.0.0.1": 9,
        f"mplsLdpPeerTransportAddr.{SESSION}": bytes([10, 255, 0, 2]),
        f"mplsLdpSessionState.{SESSION}": OPERATIONAL,
        f"mplsLdpSessionRole.{SESSION}": 3,
        f"mplsLdpSessionMaxPduLength.{SESSION}": 4096,
        f"mplsLdpSessionStatsUnknownTlvErrors.{SESSION}": 0,
        "mplsLdpEntityTransportAddrKind.10.255.0.1.0.0.1": 2,
        f"mplsLdpSessionKeepAliveTime.{SESSION}": 60,
        f"mplsLdpHelloAdjacencyHoldTime.{SESSION}.1": 9,
        f"mplsLdpSessionPeerNextHopAddr.{SESSION}.1": bytes([192, 0, 2, 2]),
        f"mplsLdpSessionPeerNextHopAddr.{SESSION}.2": bytes([10, 255, 0, 2]),
        f"mplsFecAddrPrefixLength.{fec}": 32,
        f"mplsInSegmentLdpLspType.{SESSION}.4.0.0.0.{fec}": 4,
        f"mplsOutSegmentLdpLspType.{SESSION}.4.0.0.0.{fec}": 4,
        f"mplsLdpLspFecRowStatus.{SESSION}.2.4.0.0.0.{fec}.{fec}": 1,
    }
    assert {name: values.get(name) for name in expected} == expected
    check_walks_agree(snmp, "mplsLdpStdMIB")
    assert traps.wait("mplsLdpSessionUp")[0][0] == (f"mplsLdpSessionState.{SESSION}", OPERATIONAL)

    stop(theirs.processes["ldpd"])
    assert traps.wait("mplsLdpSessionDown")[0][0] == (f"mplsLdpSessionState.{SESSION}", 1)
    assert snmp.walk("mplsLdpSessionTable") == {}
    assert snmp.get("mplsLdpPeerLastChange.0") > values["mplsLdpPeerLastChange.0"]
    stop(ours.processes["ldpd"])
    wait_until(lambda: snmp.walk("mplsLdpStdMIB") == {}, "the rows to disappear")


@needs_ietf_mibs
def test_ldp_objects_are_served_with_their_types_or_documented(bare_pair):
    start_ldp(bare_pair)
    check_against(IETF / "MPLS-LDP-STD-MIB.txt", "mplsLdpStdMIB", Manager(bare_pair.ours), "FRR")
