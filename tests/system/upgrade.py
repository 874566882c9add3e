"""`bfdxctl restart` from an earlier release into this build. Only scripts/test-upgrade runs it."""
import os

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, wait_until
from peers import Bird, bird_bfd
from routers import OURS, THEIRS, FrrRouter
from snmp_lab import Manager, own_agent
from test_restart import identities, restart
from test_snmp_edit import creation


class Upgrading(Bfdx):
    def __init__(self, host, config):
        super().__init__(host, config, start=False)
        self.program = host.folder / "bfdxd"
        self.program.symlink_to(os.environ["BFDX_EARLIER"])
        self.start(self.program)

    def upgrade(self):
        assert "vrf" not in self.sessions()[0]
        self.program.unlink()
        self.program.symlink_to(BUILD / "bfdxd")
        restart(self)
        assert "vrf" in self.sessions()[0]


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_every_operators_sessions_stay_up_and_keep_their_indexes(pair, driver):
    ours, theirs = pair.ours, pair.theirs
    theirs.add_addresses(*(f"192.0.2.{n}/24" for n in (3, 4, 5)))
    ours.add_addresses("192.0.2.11/24")
    for host in (ours, theirs):
        host.run("ethtool", "-K", "eth0", "rxvlan", "off", "txvlan", "off")
    pair.wire.middle.run("ethtool", "-K", "end-a", "txvlan", "off")
    port = table("[[port]]", name="eth0", driver=driver)
    echo = {"echo_tx": "50ms", "echo_rx": "50ms"}
    auth = {"auth": {"type": "meticulous-sha1", "key": "secret"}}
    far = Bfdx(theirs, PORT + session("192.0.2.1", local="192.0.2.2", **echo) + session("2001:db8::1", **auth)
               + session("192.0.2.1", local="192.0.2.3") + session("192.0.2.1", local="192.0.2.4")
               + session("192.0.2.11", local="192.0.2.5", multihop=True)
               + session("10.0.7.1", local="10.0.7.2", vlan=7, peer_mac=ours.mac()))
    bfdx = Upgrading(ours, port + own_agent() + session("192.0.2.2", **echo) + session("2001:db8::2", **auth)
                     + session("192.0.2.5", local="192.0.2.11", multihop=True)
                     + session("10.0.7.2", local="10.0.7.1", vlan=7, peer_mac=theirs.mac()))
    bfdx.ask("add", peer="192.0.2.3", tx="50ms", rx="50ms", multiplier=10)
    bfdx.ask("set", peer="192.0.2.2", description="amended")
    Manager(ours).set(*creation(40, "C0000204"))
    for daemon in (bfdx, far):
        daemon.wait("up", count=6)
    wait_until(lambda: not any(bfdx.session(index=one["index"])["polling"] for one in bfdx.sessions()), "the Polls")
    wait_until(lambda: bfdx.session("192.0.2.2")["tx_interval_us"] >= 1_000_000, "echoes to take over")
    before = identities(bfdx)

    bfdx.upgrade()
    wait_until(lambda: identities(bfdx) == before, "the same sessions and timers")
    assert far.downs() == 0

    # The far end too, or it would refuse new sequence numbers for two detection times.
    for step in (Bfdx.stop, Bfdx.start):
        for daemon in (bfdx, far):
            step(daemon)
    assert [(one["index"], one["peer"], one["owners"]) for one in bfdx.wait("up", count=6)] == [
        (one["index"], one["peer"], one["owners"]) for one in before]
    assert bfdx.session("192.0.2.2")["description"] == "amended"


def test_frrs_bgp_and_ldp_are_not_reset(pair):
    near, far = FrrRouter(pair.ours, OURS), FrrRouter(pair.theirs, THEIRS)
    near.start_bfdd()
    bird = Bird(pair.theirs, bird_bfd(OURS.address))
    bfdx = Upgrading(pair.ours, PORT + table("[profile.p]", tx="50ms", rx="50ms", multiplier=10) + table(
        "[frr]", bfd_socket=near.bfd_socket, vty_dir=str(near.folder), profile="p", ldp_profile="p"))
    near.start_bgp(f"neighbor {THEIRS.address} bfd")
    far.start_bgp()
    for router in (near, far):
        router.start_ldp()
    near.wait_bgp()
    near.wait_ldp()
    bfdx.wait("up", count=1, owners=["bgp", "ldp"], detect_time_us=500_000)
    near.wait("up", THEIRS.address)
    before, dropped = identities(bfdx), near.bgp_neighbor()["connectionsDropped"]

    bfdx.upgrade()
    assert identities(bfdx) == before and bird.downs() == 0
    assert near.bgp_neighbor()["connectionsDropped"] == dropped and near.ldp_operational()
    pair.wire.cut_bfd()
    wait_until(lambda: near.bgp_neighbor()["connectionsDropped"] > dropped, "BGP to hear of a failure")
