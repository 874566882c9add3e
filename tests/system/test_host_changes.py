"""bfdx follows the kernel's links, addresses and neighbours unaided."""
import json
import time

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import wait_until
from peers import Bird, bird_bfd

THEIRS = ("192.0.2.2", "2001:db8::2")
SESSIONS = "".join(session(peer) for peer in THEIRS)


def far_end(pair, config=session("192.0.2.1") + session("2001:db8::1")):
    return Bfdx(pair.theirs, PORT + config)


def passes_a_second(bfdx):
    start = time.monotonic()
    before = bfdx.ask("show workers")[0]["passes"]
    time.sleep(0.5)
    return (bfdx.ask("show workers")[0]["passes"] - before) / (time.monotonic() - start)


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_carrier_loss_a_link_set_down_and_a_recreated_interface(pair, driver):
    slow = {"multiplier": 200}
    bfdx = Bfdx(pair.ours, table("[[port]]", name="eth0", driver=driver) + session(THEIRS[0], **slow))
    far_end(pair, session("192.0.2.1", **slow))
    first = bfdx.wait("up", detect_time_us=10_000_000)[0]

    pair.wire.middle.ip("link set end-a down")
    bfdx.wait("down", diag=5, path="no-carrier", timeout=3)
    pair.wire.middle.ip("link set end-a up")
    bfdx.wait("up")

    pair.ours.ip("link set eth0 down")
    bfdx.wait("down", diag=5, timeout=3)
    assert passes_a_second(bfdx) < 5000, "an adaptive worker must still sleep"
    pair.ours.ip("link set eth0 up")
    bfdx.wait("up")

    mac = pair.ours.mac()
    pair.ours.ip("link delete eth0")
    bfdx.wait("down", diag=5, path="no-interface", timeout=3)
    pair.wire.make_interface("a", pair.ours, "eth0")
    wait_until(lambda: "not been set up" in bfdx.ask("show ports")[0]["fault"], "bfdx to leave the interface alone")
    pair.wire.set_up("a", pair.ours, "eth0")
    wait_until(lambda: not bfdx.ask("show ports")[0]["fault"], "the port")
    pair.ours.ip(f"link set eth0 address {mac}")
    pair.ours.add_addresses("192.0.2.1/24")
    bfdx.wait("up", local_discr=first["local_discr"], down_count=3)
    assert pair.ours.icmp_errors_sent() == 0


@pytest.mark.quick
def test_an_address_that_goes_takes_down_only_its_own_session(pair):
    pair.ours.add_addresses("192.0.2.3/24")
    bfdx = Bfdx(pair.ours, PORT + session(THEIRS[0], local="192.0.2.1") + session(THEIRS[0], local="192.0.2.3"))
    far_end(pair, session("192.0.2.1") + session("192.0.2.3"))
    bfdx.wait("up", count=2, detect_time_us=500_000)
    pair.ours.ip("address delete 192.0.2.3/24 dev eth0")
    wait_until(lambda: bfdx.session(index=2)["down_count"], "Down")
    assert bfdx.session(index=2)["problem"] == "this host does not have 192.0.2.3"
    pair.ours.add_addresses("192.0.2.3/24")
    assert [one["down_count"] for one in bfdx.wait("up")] == [0, 1]


@pytest.mark.parametrize("state, lost", [("down", ""), ("init", 'iifname "end-a"')], ids=["down", "init"])
def test_a_peer_that_changes_its_mac_silently_is_found_again_within_five_seconds(pair, state, lost):
    """If we still hear the peer, our session waits in Init, and its neighbour entry looks healthy."""
    bfdx = Bfdx(pair.ours, PORT + SESSIONS)
    pair.theirs.sysctl("net.ipv4.conf.all.arp_notify=0", "net.ipv6.conf.eth0.ndisc_notify=0")
    Bird(pair.theirs, bird_bfd("192.0.2.1", "2001:db8::1"))
    bfdx.wait("up", detect_time_us=500_000)
    # We lose the peer first, so that no brief Down on the way to Init can start the search.
    pair.wire.drop(f"{lost} udp dport 3784")
    bfdx.wait(state)
    wait_until(lambda: set(THEIRS) <= set(pair.ours.run("ip", "neighbour", "show", "nud", "reachable").stdout.split()),
               "entries that the kernel trusts")
    # Its kernel's own solicitations would give the change away.
    pair.wire.drop('iifname "end-b" arp operation request')
    pair.wire.drop('iifname "end-b" icmpv6 type nd-neighbor-solicit')
    pair.theirs.ip("link set eth0 address 02:00:00:00:00:99",
                   *(f"neighbour replace {ours} lladdr {pair.ours.mac()} dev eth0"
                     for ours in ("192.0.2.1", "2001:db8::1")))
    wait_until(lambda: all(bfdx.session(peer)["next_hop_mac"] == "02:00:00:00:00:99" for peer in THEIRS),
               "the new MAC", timeout=5)
    pair.wire.restore()
    bfdx.wait("up")


def test_neighbour_entries_in_use_are_kept_fresh_and_static_ones_left_alone(pair):
    pair.ours.sysctl("net.ipv4.neigh.eth0.base_reachable_time_ms=300", "net.ipv4.neigh.eth0.delay_first_probe_time=0")
    pair.ours.ip(f"neighbour add {THEIRS[1]} lladdr {pair.theirs.mac()} dev eth0")
    bfdx = Bfdx(pair.ours, PORT + SESSIONS)
    far_end(pair, session("192.0.2.1", local=THEIRS[0], peer_mac=pair.ours.mac()) + session("2001:db8::1"))
    bfdx.wait("up", detect_time_us=500_000)

    def states(address):
        return [state for entry in json.loads(pair.ours.run("ip", "-json", "neighbour", "show", address).stdout)
                for state in entry["state"]]

    for state in ("STALE", "REACHABLE"):
        wait_until(lambda: states(THEIRS[0]) == [state], state, interval=0.02)
    pair.ours.ip(f"neighbour delete {THEIRS[0]} dev eth0")
    wait_until(lambda: states(THEIRS[0]) == ["REACHABLE"], "the entry to return", interval=0.02)
    assert states(THEIRS[1]) == ["PERMANENT"]
    assert bfdx.downs() == 0


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_a_shared_interface_keeps_its_settings(bare_pair, driver):
    host = bare_pair.ours
    host.ip("link set eth0 promisc on allmulticast on", "neighbour add 192.0.2.9 lladdr 02:00:00:00:00:09 dev eth0")

    def settings():
        return host.link()["flags"], host.mac(), host.run("ip", "neighbour", "show", "nud", "permanent").stdout

    before = settings()
    bfdx = Bfdx(host, table("[[port]]", name="eth0", driver=driver))
    assert settings() == before
    bfdx.stop()
    assert settings() == before
