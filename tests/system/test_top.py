"""bfdxctl top, on a terminal and off it, and the summary behind it."""
import json
import os
import re
import signal

import pytest

from bfdx import PORT, Bfdx, session
from lab import frozen, wait_until
from monitoring import Console

TOP = ("top", "--interval", "100ms")


def test_it_shows_load_gaps_and_downs_and_follows_the_window(pair):
    numbers = range(10, 40)
    Bfdx(pair.theirs, PORT + "".join(
        session("192.0.2.1", local=f"192.0.2.{number}", peer_mac=pair.ours.mac()) for number in numbers))
    theirs = pair.theirs.mac()
    bfdx = Bfdx(pair.ours, PORT + "".join(
        session(f"192.0.2.{number}", peer_mac=theirs, description="\u6f22" * 40 + "end") for number in numbers))
    bfdx.wait("up", detect_time_us=500_000)
    with Console(bfdx, *TOP) as console:
        console.wait(r"^Sessions: 30 up")
        console.wait(r"^eth0 +yes +[1-9]\d\d +[1-9]\d\d ")
        lines = console.wait(r"^NEAREST TO A FLAP.*\n192\.0\.2\.\d+ .* \d+% +500ms").split("\n")
        assert lines[0].startswith("bfdxd ") and lines[-1].startswith("192.0.2.")
        assert b"end" not in console.output

        console.resize(50, 160)
        assert len(console.wait(r"(^192.*\u6f22end\n){30}").split("\n")) == 50
        pair.wire.drop("ip saddr 192.0.2.17")
        console.wait(r"^Sessions: 29 up.*\nDowns: 1 detection-expired")
        console.resize(16, 70)
        console.wait(r"\Abfdxd (.*\n)+NEAREST(.*\n)+LATEST DOWNS.*\n.* 192\.0\.2\.17 +the peer was silent")
        console.resize(1, 5)
        console.wait(r"\Abfdxd\Z")


@pytest.mark.parametrize("leave", [b"q", b"\x03", signal.SIGTERM])
def test_it_leaves_the_terminal_as_it_was(bare_pair, leave):
    with Console(Bfdx(bare_pair.ours, PORT), "top", "--interval", "3600s") as console:
        console.wait("^Sessions: 0 up")
        assert not console.is_as_found()
        console.process.send_signal(signal.SIGTSTP)
        os.waitpid(console.process.pid, os.WUNTRACED)
        assert console.is_as_found()
        console.process.send_signal(signal.SIGCONT)
        wait_until(lambda: not console.is_as_found(), "the view to return")
        console.type(leave) if isinstance(leave, bytes) else console.process.send_signal(leave)
        assert console.process.wait(timeout=5) == 0 and console.is_as_found()


def test_it_outlasts_a_daemon_that_stops_or_hangs(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)
    with Console(bfdx, *TOP) as console:
        console.wait(f"process {bfdx.process.pid},")
        bfdx.stop()
        console.wait("^Waiting for bfdxd\ncannot reach")
        assert bfdx.ctl("top", check=False).returncode == 1
        bfdx.start()
        assert not re.search(r" -\d", console.wait(f"process {bfdx.process.pid},"))
        with frozen(bfdx.process):
            console.wait("has not answered for 2s")
            console.type(b"q")
            assert console.process.wait(timeout=5) == 0


def test_without_a_terminal_it_prints_frames_and_ends(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"))
    text = bfdx.ctl(*TOP).stdout
    assert text.count("Sessions: 0 up, 0 init, 1 down") == 1 and "\x1b" not in text
    assert bfdx.ctl(*TOP, "--count", "2").stdout.count("WORKER") == 2
    first, second = map(json.loads, bfdx.ctl("--json", *TOP, "--count", "2").stdout.splitlines())
    assert first.keys() == {"daemon", "workers", "ports", "summary"}
    assert second["daemon"]["uptime_us"] - first["daemon"]["uptime_us"] >= 100_000
    for words in (("--interval", "1"), ("--interval", "1ms"), ("--count", "-1")):
        assert words[0] in bfdx.ctl("top", *words, check=False).stderr


def test_the_summary_ranks_sessions_by_their_share_of_the_detection_time(bare_pair):
    def sessions(here, there):
        return (session(f"192.0.2.{there}", tx="1s", rx="1s", multiplier=3)
                + session(f"2001:db8::{there}", multiplier=200)
                + session(f"192.0.2.{there}", local=f"192.0.2.{here}", multihop=True, demand=True))

    Bfdx(bare_pair.theirs, PORT + sessions(2, 1))
    bfdx = Bfdx(bare_pair.ours, PORT + sessions(1, 2))
    bfdx.wait("up")
    wait_until(lambda: bfdx.ask("show session", index=1)["longest_gap_us"] > 500_000
               and bfdx.ask("show session", index=3)["demand_active"], "a gap, and Demand mode")
    summary = bfdx.json("show", "summary")
    assert (summary["sessions"]["up"], summary["ups"], summary["latest_downs"]) == (3, 3, [])
    assert [one["index"] for one in summary["widest_gaps"]] == [1, 2]
    assert summary["widest_gaps"][0]["longest_gap_us"] < 3_000_000
    assert re.findall(r"^(\S+) +\d+ +eth0", bfdx.ctl("show", "summary", "--limit", "1").stdout, re.M) == ["192.0.2.2"]
