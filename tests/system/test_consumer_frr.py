"""FRR's bgpd and ldpd act on bfdx's state. The far end's BFD is tied to nothing."""
import signal
import socket
import time
from contextlib import ExitStack

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import frozen, wait_until
from routers import OURS, THEIRS, FrrRouter

PROFILES = (table("[profile.steady]", tx="50ms", rx="50ms", multiplier=10)
            + table("[profile.quick]", tx="50ms", rx="50ms", multiplier=9))


def consumer(bfdx, name):
    return next(row for row in bfdx.ask("show consumers") if row["name"] == name)


class Network:
    """BGP and LDP between two FRRs, with bfdx under ours."""

    def __init__(self, pair, **frr_keys):
        self.frr, self.far = FrrRouter(pair.ours, OURS), FrrRouter(pair.theirs, THEIRS)
        self.far_bfd = Bfdx(pair.theirs, PORT + session(OURS.address))
        self.frr.start_bfdd()
        self.keys = {"bfd_socket": self.frr.bfd_socket, "vty_dir": str(self.frr.folder), "profile": "steady",
                     "ldp_profile": "steady", "ldp_poll": "200ms", **frr_keys}
        self.bfdx = Bfdx(pair.ours, self.config())
        self.frr.start_bgp(f"neighbor {THEIRS.address} bfd")
        self.far.start_bgp()
        self.frr.start_ldp()
        self.far.start_ldp()
        self.settle()

    def config(self, **keys):
        return PORT + PROFILES + table("[frr]", **{**self.keys, **keys}) + table("[consumers]", linger="1s")

    def settle(self):
        self.frr.wait_bgp()
        wait_until(lambda: [(row["connection"], row["sessions"]) for row in self.bfdx.ask("show consumers")]
                   == [("connected", 1)] * 2, "both consumers")
        self.bfdx.wait("up", count=1, owners=["bgp", "ldp"], detect_time_us=500_000)
        wait_until(lambda: self.bgp_hears() == "Up", "bgpd to hear Up")
        # Last, because LDP is cleared again and again until BFD is Up.
        self.frr.wait_ldp()
        self.far.wait_ldp()

    def bgp_hears(self):
        return self.frr.bgp_neighbor()["peerBfdInfo"]["status"]

    def bgp_resets(self):
        return self.far.bgp_neighbor()["connectionsDropped"]

    def ldp_connection(self):
        neighbor = self.far.json("ldpd", "show mpls ldp neighbor detail json")[OURS.router_id]
        return neighbor["tcpLocalPort"], neighbor["tcpRemotePort"]


@pytest.mark.quick
def test_a_cut_of_bfd_alone_takes_down_bgp_and_ldp_which_share_a_session(pair):
    net = Network(pair, ldp_hold_down="60s")
    frr, bfdx = net.frr, net.bfdx
    pair.ours.spawn("routes", "ip", "monitor", "route")
    frr.json("bfdd", "show bfd peers counters json")  # Only a first sweep can collide with a heartbeat.
    before = bfdx.session()
    peer = frr.bfd_peers()[THEIRS.address]
    counters = frr.json("bfdd", "show bfd peers counters json")[0]
    after = bfdx.session()
    assert (peer["status"], peer["remote-id"]) == ("up", before["remote_discr"])
    assert (peer["remote-transmit-interval"], peer["remote-detect-multiplier"]) == (50, 10)
    assert 0 < before["ctrl_in"] <= counters["control-packet-input"] <= after["ctrl_in"]
    assert 0 < before["ctrl_out"] <= counters["control-packet-output"] <= after["ctrl_out"]

    ldp_before, closings = net.ldp_connection(), net.far.ldp_closings()
    pair.wire.cut_bfd()
    wait_until(lambda: f"Deleted {THEIRS.prefix}" in pair.ours.log("routes"), "the withdrawal", timeout=3)
    wait_until(lambda: net.far.ldp_closings() > closings, "LDP to go down", timeout=3)
    wait_until(lambda: "6/10" in pair.theirs.log("bgpd"), "Cease, BFD Down (RFC 9384)", timeout=3)
    shown = bfdx.ctl("show", "consumers").stdout
    assert f"reported {THEIRS.address} down" in shown and f"cleared neighbour {THEIRS.router_id}" in shown

    pair.wire.restore()
    net.settle()
    assert net.ldp_connection() != ldp_before

    frr.configure("bgpd", f"router bgp {OURS.asn}", f"no neighbor {THEIRS.address} bfd")
    bfdx.wait("up", owners=["ldp"], down_count=1)
    frr.configure("ldpd", "no mpls ldp")
    wait_until(lambda: not bfdx.sessions(), "the session to end with its last owner")
    assert net.bgp_resets() == 1


def test_admin_down_reloads_and_stopping_bfdx_reset_nothing(pair):
    net = Network(pair)
    bfdx = net.bfdx
    ldp_before = net.ldp_connection()

    for end, peer in ((bfdx, THEIRS), (net.far_bfd, OURS)):
        end.ctl("set", peer.address, "--shutdown")
        wait_until(lambda: net.bgp_hears() == "Admin Down", "bgpd to hear AdminDown")
        end.ctl("delete", peer.address)
        net.settle()

    downs = bfdx.downs()
    bfdx.reload(net.config(profile="quick"))
    net.far_bfd.wait("up", detect_time_us=450_000)
    assert bfdx.downs() == downs
    bfdx.reload(PORT + table("[consumers]", linger="0s"))
    wait_until(lambda: net.bgp_hears() != "Up" and not bfdx.sessions(), "FRR to be left alone")
    bfdx.reload(net.config())
    net.settle()

    bfdx.stop()
    time.sleep(4)  # bfdd declares a lost data plane's sessions Down after three seconds.
    pair.wire.cut_bfd()
    bfdx.start()
    bfdx.wait("down", owners=["bgp", "ldp"])  # A session that was never Up.
    time.sleep(1)
    pair.wire.restore()
    net.settle()
    assert (net.bgp_resets(), net.ldp_connection()) == (0, ldp_before)


def test_restarting_or_freezing_an_frr_daemon_flaps_no_session(pair):
    net = Network(pair)
    frr, bfdx = net.frr, net.bfdx
    first, far_downs = bfdx.session(), net.far_bfd.downs()

    def assert_undisturbed():
        net.settle()
        now = bfdx.session()
        assert (now["local_discr"], now["down_count"]) == (first["local_discr"], 0)
        assert net.far_bfd.downs() == far_downs

    with frozen(frr.processes["bfdd"]), frozen(frr.processes["bgpd"]), frozen(frr.processes["ldpd"]):
        wait_until(lambda: {row["connection"] for row in bfdx.ask("show consumers")} == {"not-answering"},
                   "bfdx to notice")
    assert_undisturbed()
    assert net.bgp_resets() == 0

    for number in (signal.SIGKILL, signal.SIGTERM):
        frr.stop("bfdd", number)
        frr.start_again("bfdd")
        frr.wait("up", THEIRS.address)
        assert_undisturbed()

    # Together, and for longer than `linger`, so that neither owner keeps the session for the other.
    frr.stop("bgpd")
    frr.stop("ldpd")
    time.sleep(2)
    assert bfdx.session()["owners"] == ["bgp", "ldp"]
    frr.start_again("bgpd")
    frr.start_again("ldpd")
    assert_undisturbed()


def test_a_frozen_bfdd_delays_no_other_consumer_and_hears_of_the_failure_later(pair):
    net = Network(pair)
    with frozen(net.frr.processes["bfdd"]):
        pair.wire.cut_bfd()
        wait_until(lambda: consumer(net.bfdx, "frr-ldpd")["last_action"], "LDP to be cleared", timeout=3)
        pair.wire.restore()
        net.bfdx.wait("up", down_count=1)
        assert net.bgp_resets() == 0
    wait_until(lambda: net.bgp_resets() == 1, "the late reset", timeout=3)


def test_ldp_is_cleared_only_with_its_last_link(lab, pair):
    second = lab.wire(pair.ours, pair.theirs, "eth1", "eth1")
    pair.ours.add_addresses("10.0.1.1/24", interface="eth1")
    pair.theirs.add_addresses("10.0.1.2/24", interface="eth1")
    ports = PORT + table("[[port]]", name="eth1")
    frr, far = FrrRouter(pair.ours, OURS), FrrRouter(pair.theirs, THEIRS)
    Bfdx(pair.theirs, ports + session(OURS.address, port="eth0") + session("10.0.1.1", port="eth1"))
    bfdx = Bfdx(pair.ours, ports + PROFILES + table("[frr]", vty_dir=str(frr.folder), ldp_profile="steady"))
    for router in (frr, far):
        router.start_ldp(["eth0", "eth1"])
    frr.wait_ldp()
    bfdx.wait("up", count=2, detect_time_us=500_000)

    pair.wire.cut_bfd()
    bfdx.wait("down", peer=THEIRS.address)
    time.sleep(1.2)  # Past the next poll.
    assert "manually cleared" not in pair.ours.log("ldpd")
    second.cut_bfd()
    wait_until(lambda: "closing session" in pair.theirs.log("ldpd"), "LDP to go down", timeout=3)


def test_daemons_that_talk_nonsense_are_reported_and_flap_nothing(bare_pair):
    folder = bare_pair.ours.folder
    far = Bfdx(bare_pair.theirs, PORT + session(OURS.address))
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(str(folder / name), family=socket.AF_UNIX))
                     for name in ("dplane", "ldpd.vty", "bird")]
        bfdx = Bfdx(bare_pair.ours, PORT + PROFILES + session(THEIRS.address, bird_protocols=["uplink"])
                    + table("[frr]", bfd_socket=f"unix:{folder}/dplane", vty_dir=str(folder),
                            ldp_profile="steady") + table("[bird]", socket=f"{folder}/bird"))
        bfdx.wait("up")
        for listener, end in zip(listeners, (b"", b"\0\0\0\7", b"")):
            listener.settimeout(10)
            connection = stack.enter_context(listener.accept()[0])
            connection.sendall(b"9999 \x1b[2J\n" + end)
            stack.enter_context(listener.accept()[0])  # bfdx comes back.
        errors = [row["last_error"] for row in bfdx.ask("show consumers")]
    assert "version 57" in errors[0] and "it opened with" in errors[1] and "it opened with" in errors[2]
    assert "\x1b" not in bfdx.log()
    assert (bfdx.downs(), far.downs()) == (0, 0)


def many_peers(count):
    return [f"10.1.{number // 250}.{number % 250 + 1}" for number in range(count)]


def test_500_peers_appear_survive_ten_counter_sweeps_and_follow_bulk_edits(bare_pair):
    peers = many_peers(500)
    bare_pair.ours.add_addresses("10.1.255.1/16")
    bare_pair.theirs.add_addresses(*(f"{peer}/16" for peer in peers))
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start_bfdd("bfd\n profile slow\n  detect-multiplier 20\n exit\n"
                   + "".join(f" peer {peer} interface eth0\n  profile slow\n exit\n" for peer in peers))
    far = Bfdx(bare_pair.theirs, PORT + "".join(
        table("[[session]]", peer="10.1.255.1", local=peer, multiplier=20) for peer in peers))
    bfdx = Bfdx(bare_pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket, vty_dir=str(frr.folder))
                + table("[consumers]", linger="0s"))
    bfdx.wait("up", count=500, timeout=30)
    wait_until(lambda: [(peer["status"], peer["remote-transmit-interval"])
                        for peer in frr.bfd_peers().values()] == [("up", 300)] * 500, "FRR to agree")

    for sweep in range(11):
        before = {one["peer"]: one["ctrl_in"] for one in bfdx.sessions()}
        counters = frr.json("bfdd", "show bfd peers counters json")
        assert len(counters) == 500
        if sweep != 0:  # Only a first sweep can collide with a heartbeat.
            assert all(one["control-packet-input"] >= before[one["peer"]] > 0 for one in counters)
    status = consumer(bfdx, "frr-bfdd")
    assert (status["connections"], status["sessions"], status["last_error"]) == (9, 500, None)
    assert sum(one["session-down"] for one in counters) == 0

    # bfdd adds these to its first connection, and later drops most of their updates and deletions.
    later = many_peers(600)[500:]
    frr.configure("bfdd", "bfd", *(line for peer in later
                                   for line in (f"peer {peer} interface eth0", "profile slow", "exit")))
    time.sleep(1.5)  # For the comparison that this burst brings, so that the next needs its own.
    frr.configure("bfdd", "bfd", "profile slow", "detect-multiplier 30")
    far.wait("up", detect_time_us=30 * 300_000)
    wait_until(lambda: len(bfdx.sessions()) == 600 and all(
        bfdx.session(peer)["settings"]["multiplier"] == 30 for peer in later), "every update")
    bfdx.await_log("updates that bfdd did not send")
    assert bfdx.downs() == 0
    frr.configure("bfdd", "no bfd")
    wait_until(lambda: not bfdx.sessions(), "every deletion")


@pytest.mark.parametrize("address", ["ipv4:127.0.0.1:50700", "ipv6:[::1]:50700"])
def test_a_late_bfdd_on_tcp_gets_a_profile_with_authentication_for_one_prefix(bare_pair, address):
    keyed = table("[profile.keyed]", tx="2ms", rx="2ms", multiplier=255,
                  auth={"type": "meticulous-sha1", "key_id": 1, "key": "secret"})
    bfdx = Bfdx(bare_pair.ours, PORT + keyed + table("[frr]", bfd_socket=address)
                + table("[[frr.override]]", prefix="2001:db8::/32", profile="keyed"))
    Bfdx(bare_pair.theirs, PORT + keyed + table("[[session]]", peer="2001:db8::1", profile="keyed")
         + table("[[session]]", peer=OURS.address, multihop=True))
    assert "Connection refused" in consumer(bfdx, "frr-bfdd")["last_error"]
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start("bfdd", "bfd\n peer 2001:db8::2 interface eth0\n exit\n"
              f" peer {THEIRS.address} multihop local-address {OURS.address}\n", "--dplaneaddr", address)
    frr.wait("up", "2001:db8::2", THEIRS.address)
    bfdx.wait("up", peer="2001:db8::2", tx_interval_us=2000)
    bfdx.wait("up", peer=THEIRS.address, tx_interval_us=300_000, multihop=True)
