"""Sessions with a real BIRD."""
import time

import pytest

from bfdx import PORT, Bfdx, session, silence_but_for_stalls
from lab import BFD_PORTS, stop, wait_until
from peers import Bird, bird_bfd

pytestmark = pytest.mark.quick

OURS = ("192.0.2.1", "2001:db8::1")
THEIRS = ("192.0.2.2", "2001:db8::2")
BIRD_AUTH = {"simple": "simple", "md5": "keyed md5", "meticulous-md5": "meticulous keyed md5",
             "sha1": "keyed sha1", "meticulous-sha1": "meticulous keyed sha1"}


def both_families(**keys):
    return PORT + "".join(session(peer, **keys) for peer in THEIRS)


def bird_with_auth(kind, passwords='password "secret" { id 7; };'):
    return bird_bfd(*OURS, options=f"interval 50 ms; multiplier 10; authentication {BIRD_AUTH[kind]}; "
                                   + passwords)


@pytest.mark.parametrize("poll", ["busy", "adaptive"])
def test_comes_up_detects_a_cut_and_recovers_with_no_icmp(bare_pair, poll):
    bfdx = Bfdx(bare_pair.ours, both_families(), poll=poll)
    bird = Bird(bare_pair.theirs, bird_bfd(*OURS))
    sessions = bfdx.wait("up", count=2, detect_time_us=500_000, tx_interval_us=50_000)
    bird.wait("Up", *OURS)
    assert [one["local"] for one in sessions] == list(OURS)

    bare_pair.theirs.run("nft", f"table inet cut {{ chain out {{ type filter hook output priority 0; "
                                f"udp dport {BFD_PORTS} drop; }}; }}")
    bfdx.wait("down", diag=1, down_count=1, remote_discr=0)
    down = bfdx.session(THEIRS[0])["downs"][0]
    assert down["silence_us"] - down["grace_used_us"] >= 500_000 and silence_but_for_stalls(down) < 700_000
    wait_until(lambda: bird.downs() == 2, "BIRD to hear of it")

    bare_pair.theirs.run("nft", "flush ruleset")
    bfdx.wait("up", up_count=2, down_count=1, ctrl_drop=0)
    bird.wait("Up", *OURS)
    assert bare_pair.ours.icmp_errors_sent() == 0
    assert bare_pair.theirs.counter("UdpInCsumErrors") + bare_pair.theirs.counter("Udp6InCsumErrors") == 0


def test_comes_up_with_checksum_offload_off(bare_pair):
    bare_pair.theirs.run("ethtool", "-K", "eth0", "tx", "off")
    bfdx = Bfdx(bare_pair.ours, both_families())
    Bird(bare_pair.theirs, bird_bfd(*OURS))
    bfdx.wait("up", count=2, ctrl_drop=0)


@pytest.mark.parametrize("kind", BIRD_AUTH)
def test_authenticates(pair, kind):
    bfdx = Bfdx(pair.ours, both_families(auth={"type": kind, "key_id": 7, "key": "secret"}))
    bird = Bird(pair.theirs, bird_with_auth(kind))
    bfdx.wait("up", count=2, detect_time_us=500_000, auth=kind)
    bird.wait("Up", *OURS)
    time.sleep(0.7)
    bfdx.wait("up", down_count=0, ctrl_drop=0)
    assert "Bad packet" not in pair.theirs.log("bird")


def test_a_wrong_key_never_comes_up_and_is_named(pair):
    bfdx = Bfdx(pair.ours, both_families(auth={"type": "sha1", "key_id": 7, "key": "another"}))
    Bird(pair.theirs, bird_with_auth("sha1"))
    bfdx.wait("down", problem="the peer uses a wrong key", ctrl_in=0, up_count=0)
    assert bfdx.drops()["auth-mismatch"] >= 2


def test_changes_its_key_with_no_down(pair):
    def keys(sending, *ids):
        return both_families(auth={"type": "meticulous-sha1", "key_id": sending,
                                   "keys": [{"id": n, "key": f"secret{n}"} for n in ids]})

    def bird_keys(*ids):
        return bird_with_auth("meticulous-sha1", "".join(f'password "secret{n}" {{ id {n}; }};' for n in ids))

    bfdx = Bfdx(pair.ours, keys(1, 1))
    bird = Bird(pair.theirs, bird_keys(1, 2))
    bfdx.wait("up", detect_time_us=500_000)
    bfdx.reload(keys(2, 1, 2))
    time.sleep(0.2)
    bird.configure(bird_keys(2))
    time.sleep(0.2)
    bfdx.reload(keys(2, 2))
    time.sleep(0.8)
    bfdx.wait("up", down_count=0, ctrl_drop=0)
    assert bird.downs() == 0


def test_an_authenticated_peer_that_restarts_comes_back(pair):
    bfdx = Bfdx(pair.ours, both_families(auth={"type": "meticulous-md5", "key_id": 7, "key": "secret"}))
    bird = Bird(pair.theirs, bird_with_auth("meticulous-md5"))
    bfdx.wait("up", detect_time_us=500_000)
    stop(bird.process, 9)
    bird.start()
    bfdx.wait("up", up_count=2)


def test_either_end_changes_its_timers_with_no_down(pair):
    bfdx = Bfdx(pair.ours, both_families())
    bird = Bird(pair.theirs, bird_bfd(*OURS))
    bfdx.wait("up", detect_time_us=500_000)
    for ours, theirs in ((600, 50), (50, 50), (50, 600), (200, 100), (50, 50)):
        bfdx.reload(both_families(tx=f"{ours}ms", rx=f"{ours}ms"))
        bird.configure(bird_bfd(*OURS, options=f"interval {theirs} ms; multiplier 10;"))
        agreed = max(ours, theirs)
        bfdx.wait("up", tx_interval_us=agreed * 1000, detect_time_us=agreed * 10_000)
        wait_until(lambda: all(one["timeout"] == agreed / 100 for one in bird.bfd_sessions().values()),
                   "BIRD's detection time")
    time.sleep(0.7)
    assert (bfdx.downs(), bird.downs()) == (0, 0)


def test_link_local(pair):
    pair.ours.add_addresses("fe80::1/64")
    pair.theirs.add_addresses("fe80::2/64")
    bfdx = Bfdx(pair.ours, PORT + session("fe80::2", local="fe80::1"))
    bird = Bird(pair.theirs, bird_bfd('fe80::1 dev "eth0" local fe80::2'))
    bfdx.wait("up")
    bird.wait("Up", "fe80::1")


def test_sigterm_says_admin_down_and_exits_zero(pair):
    bfdx = Bfdx(pair.ours, both_families())
    bird = Bird(pair.theirs, bird_bfd(*OURS))
    bird.wait("Up", *OURS)
    bfdx.stop()
    bird.wait("Down", *OURS)
    assert "expired" not in pair.theirs.log("bird")
    assert not bfdx.socket.exists()
    assert pair.ours.run("nft", "list", "ruleset").stdout == ""
