"""SETs of the BGP modules, and each VRF's context."""
import time

import pytest

from bfdx import PORT, Bfdx, table
from devices import vrf
from lab import frozen, wait_until
from peers import Bird, Frr
from snmp_lab import Manager, Snmptrapd, own_agent, user
from test_snmp_routing import BGPD, ESTABLISHED, Peering, bird_under_bfd

STOP, START = 1, 2


def neighbor_lines(frr):
    return {line.strip() for line in frr.ask("bgpd", "show running-config").splitlines() if "neighbor" in line}


@pytest.mark.parametrize("daemon, mode", [("FRR", "agentx"), ("BIRD", "own")])
def test_a_peer_is_stopped_and_started(bare_pair, daemon, mode):
    peering = Peering(bare_pair, daemon, mode, write_routing=True)
    snmp = peering.snmp
    for prefix, index in (("bgp", peering.peer), ("bgpV2", peering.peer6)):
        status, state = f"{prefix}PeerAdminStatus.{index}", f"{prefix}PeerState.{index}"
        snmp.set((status, "i", STOP))
        assert snmp.get(status) == STOP
        snmp.wait(state, 1)
        assert snmp.get(status) == STOP
        snmp.set((status, "i", START))
        snmp.wait(state, ESTABLISHED)
    if daemon == "BIRD":
        assert snmp.try_set((f"bgpPeerHoldTimeConfigured.{peering.peer}", "i", 60))[0] == "notWritable"


def test_frrs_timers_are_set_and_a_refused_set_changes_nothing(bare_pair):
    group = " neighbor g peer-group\n neighbor g remote-as 7\n neighbor g shutdown\n neighbor 192.0.2.9 peer-group g\n"
    peering = Peering(bare_pair, "FRR", bgpd=BGPD.replace(" neighbor", group + " neighbor", 1), write_routing=True)
    snmp, frr = peering.snmp, peering.frr
    hold, keepalive, retry, pause, status = (f"bgpPeer{name}.192.0.2.2" for name in (
        "HoldTimeConfigured", "KeepAliveConfigured", "ConnectRetryInterval", "MinRouteAdvertisementInterval",
        "AdminStatus"))
    before = neighbor_lines(frr)
    for binding, error in (((hold, "i", 2), "wrongValue"), ((keepalive, "i", 11), "inconsistentValue"),
                           ((pause, "i", 601), "inconsistentValue"), ((status, "i", 3), "wrongValue"),
                           ((hold, "s", "9\nno router bgp"), "wrongType"),
                           (("bgpPeerAdminStatus.192.0.2.77", "i", STOP), "noCreation"),
                           # bgpd takes the command and does nothing, after the other peer has been changed.
                           (("bgpPeerAdminStatus.192.0.2.9", "i", START), "commitFailed")):
        assert snmp.try_set((retry, "i", 7), (pause, "i", 5), binding)[0] == error
        assert neighbor_lines(frr) == before and snmp.get(pause) == 1
    with frozen(peering.process):
        assert snmp.try_set((status, "i", STOP))[0] == "resourceUnavailable"
    assert neighbor_lines(frr) == before

    snmp.wait(status, START)
    wanted = {hold: 90, keepalive: 20, retry: 7, pause: 5}
    snmp.set(*((name, "i", value) for name, value in wanted.items()))
    assert snmp.get_all(*wanted) == wanted
    assert neighbor_lines(frr) - before == {
        f"neighbor 192.0.2.2 {line}" for line in ("timers 20 90", "timers connect 7", "advertisement-interval 5")}

    peering.bfdx.reload(PORT + table("[frr]", vty_dir=str(frr.folder)) + own_agent())
    assert snmp.try_set((status, "i", STOP))[0] == "notWritable"


def test_a_peer_that_is_stopped_while_bfd_holds_it_stays_stopped(pair):
    bird, snmp = bird_under_bfd(pair, write_routing=True)
    pair.wire.cut_bfd()
    snmp.wait("bgpPeerState.192.0.2.1", 1)
    snmp.set(("bgpPeerAdminStatus.192.0.2.1", "i", STOP))
    pair.wire.restore()
    wait_until(lambda: set(snmp.walk("bfdSessState").values()) == {4}, "BFD")
    time.sleep(0.5)
    assert "stopped through SNMP" in bird.ask("show protocols all four")


@pytest.mark.guest
def test_each_vrfs_peers_are_in_a_context_of_its_name(lab):
    """The same address is a peer in each VRF: FRR's in the default one and in red, and BIRD's in blue."""
    ours, far = lab.host("ours"), lab.host("far")
    for number, name in enumerate(("red", "blue"), 1):
        lab.veth(ours, far, f"eth{number}", f"eth{number}")
        ours.ip(vrf(name, number), f"link set eth{number} master {name}", f"address add 192.0.2.1/24 dev eth{number}")
    far.add_addresses("192.0.2.2/24", interface="eth1")
    Bird(far, "protocol static { ipv4; route 10.3.0.0/16 blackhole; }\n"
              "protocol bgp { local as 12; neighbor 192.0.2.1 as 11; connect delay time 1; connect retry time 1;"
              " ipv4 { import none; export all; }; }")
    frr = Frr(ours)
    frr.start("bgpd", "router bgp 1\n neighbor 192.0.2.2 remote-as 2\n")
    bird = Bird(ours, 'protocol bgp b { vrf "blue"; local port 1179 as 21; neighbor 192.0.2.2 as 22;'
                ' ipv4 { import none; export none; }; }')
    traps, snmp = Snmptrapd(ours), Manager(ours)
    Bfdx(ours, table("[frr]", vty_dir=str(frr.folder)) + table("[bird]", socket=str(bird.socket))
         + own_agent(poll_interval="300ms", notifications=True, write_routing=True, max_paths=9))
    snmp.wait("bgpPeerRemoteAs.192.0.2.2", 2)
    frr.configure("bgpd", "router bgp 11 vrf red", "bgp router-id 10.0.0.1", "no bgp ebgp-requires-policy",
                  "neighbor 192.0.2.2 remote-as 12")

    red, blue = ["-v2c", "-c", "public@red"], [*user("reader"), "-n", "blue"]
    assert traps.wait("bgpEstablishedNotification")[0][-1][1] == b"red"
    for who, own in ((red, 11), (blue, 21)):
        assert list(snmp.get_all("bgpLocalAs.0", "bgpPeerRemoteAs.192.0.2.2", who=who).values()) == [own, own + 1]
    wait_until(lambda: snmp.walk("bgp4PathAttrBest", who=red), "red's path")
    assert snmp.walk("bgp4PathAttrBest") == {}
    snmp.set(("bgpPeerAdminStatus.192.0.2.2", "i", STOP), who=["-v2c", "-c", "private@red"])
    assert [frr.json("bgpd", f"show bgp vrf {name} neighbors json")["192.0.2.2"].get("adminShutDown")
            for name in ("red", "default")] == [True, None]


def test_a_context_is_served_through_snmpd_too(bare_pair):
    peering = Peering(bare_pair, "FRR", "agentx",
                      bgpd=BGPD + "router bgp 11 view red\n neighbor 192.0.2.8 remote-as 12\n")
    wait_until(lambda: peering.snmp.answers("bgpPeerState.192.0.2.8", who=[*user("reader"), "-n", "red"], timeout=0.5),
               "the context")
    assert peering.snmp.get("bgpPeerState.192.0.2.8") is None
