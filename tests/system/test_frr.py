"""Sessions with FRR's own bfdd."""
import time

import pytest

from bfdx import PORT, Bfdx, session
from lab import BFD_PORTS, wait_until
from peers import Frr, frr_bfd

OURS = ("192.0.2.1", "2001:db8::1")
THEIRS = ("192.0.2.2", "2001:db8::2")


def start_frr(pair, *options):
    frr = Frr(pair.theirs)
    peers = (f"{ours} local-address {theirs} interface eth0" for ours, theirs in zip(OURS, THEIRS))
    frr.start("bfdd", frr_bfd(*peers, options=options))
    return frr


def start_bfdx(pair, **keys):
    return Bfdx(pair.ours, PORT + "".join(session(peer, **keys) for peer in THEIRS))


@pytest.mark.quick
def test_comes_up_detects_a_cut_and_recovers_with_no_icmp(bare_pair):
    bfdx = start_bfdx(bare_pair)
    frr = start_frr(bare_pair)
    bfdx.wait("up", count=2, detect_time_us=500_000)
    frr.wait("up", *OURS)
    bare_pair.theirs.run("nft", f"table inet cut {{ chain out {{ type filter hook output priority 0; "
                                f"udp dport {BFD_PORTS} drop; }}; }}")
    bfdx.wait("down", diag=1, down_count=1)
    bare_pair.theirs.run("nft", "flush ruleset")
    bfdx.wait("up", up_count=2, down_count=1, ctrl_drop=0)
    frr.wait("up", *OURS)
    assert bare_pair.ours.icmp_errors_sent() == 0


def test_a_passive_bfdx_waits_for_frr(pair):
    bfdx = start_bfdx(pair, passive=True)
    time.sleep(1.1)
    bfdx.wait("down", ctrl_out=0)
    start_frr(pair).wait("up", *OURS)
    bfdx.wait("up")


def test_a_passive_frr_answers_bfdx(pair):
    frr = start_frr(pair, "passive-mode")
    start_bfdx(pair).wait("up")
    frr.wait("up", *OURS)


def test_admin_down_from_either_end(pair):
    bfdx = start_bfdx(pair)
    frr = start_frr(pair)
    peer = f"peer {OURS[0]} local-address {THEIRS[0]} interface eth0"
    bfdx.wait("up", detect_time_us=500_000)
    frr.ask("bfdd", "configure terminal", "bfd", peer, "shutdown")
    bfdx.wait("down", THEIRS[0], diag=3)
    assert bfdx.session(THEIRS[0])["downs"][0]["explanation"] == "the peer said AdminDown"
    frr.ask("bfdd", "configure terminal", "bfd", peer, "no shutdown")
    frr.wait("up", *OURS)
    bfdx.ctl("set", THEIRS[0], "--shutdown")
    wait_until(lambda: frr.bfd_peers()[OURS[0]]["remote-diagnostic"] == "administratively down", "FRR")


@pytest.mark.quick
def test_echoes_run_in_both_directions(pair):
    pair.theirs.forward()
    bfdx = start_bfdx(pair, echo_tx="50ms", echo_rx="50ms")
    frr = start_frr(pair, "echo transmit-interval 50", "echo receive-interval 50")
    frr.start_echoes()
    wait_until(lambda: all(one["echo_in"] > 20 and one["echo_looped"] > 20 for one in bfdx.sessions()), "echoes")
    for counters in frr.json("bfdd", "show bfd peers counters json"):
        assert counters["echo-packet-input"] > 10 and counters["session-down"] == 0, counters
    assert bfdx.downs() == 0
    assert pair.ours.icmp_errors_sent() == 0
