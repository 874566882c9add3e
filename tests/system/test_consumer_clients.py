"""Programs on the control socket: the subscription, their own sessions, and the GoBGP example."""
import json
import sys

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import ROOT, run, wait_until
from peers import bird_bfd
from routers import OURS, THEIRS, BirdRouter, GoBgp

TIMERS = {"tx": "50ms", "rx": "50ms", "multiplier": 10}


def read_until(api, **wanted):
    events = [api.read()]
    while not wanted.items() <= events[-1].items():
        events.append(api.read())
    return events


def summary(event):
    return event["event"], event["state"], event["path"], event["failure"]


@pytest.mark.quick
def test_a_client_owns_a_session_follows_it_and_finds_it_again_after_a_restart(pair):
    Bfdx(pair.theirs, PORT + session(OURS.address))
    bfdx = Bfdx(pair.ours, PORT)
    with bfdx.api() as api:
        assert "unicast" in api.request("claim", peer="224.0.0.1")["error"]
        assert "no claim" in api.request("release", index=1)["error"]
        index = api.ask("claim", peer=THEIRS.address, **TIMERS)["index"]
        bfdx.wait("up", owners=["client"], detect_time_us=500_000)
    wait_until(lambda: not bfdx.ask("show consumers"), "bfdx to see the client go")

    with bfdx.api() as api:
        assert api.ask("claim", peer=THEIRS.address, **TIMERS)["index"] == index
        api.ask("subscribe", name="tester")
        start, row, _ = read_until(api, event="synced")
        assert start == {"event": "snapshot"}
        assert (row["index"], row["peer"], row["port"], row["path"]) == (index, THEIRS.address, "eth0", "up")
        (status,) = bfdx.json("show", "consumers")
        assert (status["address"], status["sessions"]) == ("tester", 1)

        pair.wire.cut_bfd()
        assert summary(api.read()) == ("change", "down", "failed", True)
        pair.wire.restore()
        assert not any(event["failure"] for event in read_until(api, path="up"))
        bfdx.stop()
        last_events = [summary(json.loads(line)) for line in api.lines]
        assert last_events == [("change", "admin-down", "disabled", False)]


def test_a_subscriber_that_stops_reading_is_told_to_resynchronise_and_delays_no_other(bare_pair):
    def config(count):
        return PORT + table("[consumers]", subscriber_buffer=1 << 20) + "".join(
            session(f"10.1.{number // 250}.{number % 250 + 1}", port="eth0", passive=True,
                    local=OURS.address, peer_mac="02:00:00:00:00:02") for number in range(count))

    bfdx = Bfdx(bare_pair.ours, config(0))
    with bfdx.api() as stuck, bfdx.api() as reader:
        for api in (stuck, reader):
            api.ask("subscribe")
            read_until(api, event="synced")
        for count, event in ((2000, "added"), (0, "removed")) * 2 + ((2000, "added"),):
            bfdx.reload(config(count))
            assert [reader.read()["event"] for _ in range(2000)] == [event] * 2000
        assert [row["connection"] for row in bfdx.ask("show consumers")] == ["not-answering", "connected"]
        assert len(read_until(stuck, event="resync")) < 10_000
        assert [event["event"] for event in read_until(stuck, event="synced")] \
            == ["snapshot", *["session"] * 2000, "synced"]


def test_the_gobgp_example_withdraws_the_route_and_recovers(pair):
    gobgp = GoBgp(pair.ours, OURS)
    BirdRouter(pair.theirs, THEIRS, bird_bfd(OURS.address))
    bfdx = Bfdx(pair.ours, PORT + table("[profile.fast]", **TIMERS))
    pair.ours.spawn("example", sys.executable, ROOT / "examples/gobgp-bfd.py", bfdx.socket, "fast",
                    THEIRS.address)
    wait_until(gobgp.has_route, "the route", timeout=40)
    bfdx.wait("up", owners=["client"], detect_time_us=500_000)
    pair.wire.cut_bfd()
    wait_until(lambda: not gobgp.has_route(), "the withdrawal", timeout=5)
    pair.wire.restore()
    wait_until(gobgp.has_route, "the route's return", timeout=40)


def test_the_latency_benchmark_accounts_for_every_failure():
    figures = json.loads(run(sys.executable, ROOT / "tests/bench/consumer_latency.py", "--singles", 20,
                             "--crowd", 500, "--rounds", 1, timeout=120).stdout)
    for (crowd,) in (figures["timeouts"], figures["carrier"]):
        assert 0 < crowd["last_verdict_to_last_write_us"] <= crowd["first_verdict_to_last_write_us"] < 1e6
    assert 0 < figures["single"]["median_us"] < 50_000
