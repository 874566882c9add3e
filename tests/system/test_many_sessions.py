"""`add --file`, `delete --file`, `show sessions --limit` and `clear counters`."""
import json
import os
import resource
import time
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, run, stop
from monitoring import PER_SESSION, scrape, series
from snmp_lab import Manager, own_agent


def with_input(bfdx, verb, text):
    return run(BUILD / "bfdxctl", "--socket", bfdx.socket, verb, "--file", "-", input=text, check=False)


def peers(bfdx):
    return [one["peer"].removeprefix("192.0.2.") for one in bfdx.sessions()]


@pytest.mark.quick
def test_a_file_is_added_or_deleted_whole_or_not_at_all(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + table("[profile.slow]", tx="2s") + session("192.0.2.2"), max_sessions=5)
    bfdx.ctl("add", "192.0.2.9")
    # Long enough to be sent in pieces, some of which would end within a character.
    comment = "# " + "\u20ac" * 30_000 + "\n"
    good = comment + table("[[session]]", peer="192.0.2.3", profile="slow") + session("192.0.2.2")
    for more, complaint in (
        ("[[session]]\npeer = 192.0.2.4\n", ':11: a time, an address or other text needs quotes; write the line as: '
                                            'peer = "192.0.2.4"'),
        (session("198.51.100.1") + "vrf = 'red'\n", ":11: 198.51.100.1 is not on the subnet of any port"),
        (session("192.0.2.3", interface="eth0"), ":11: the session to 192.0.2.3 is already declared at line 3"),
        (session("192.0.2.9"), ":11: session 2 to 192.0.2.9 was added with other settings"),
        (session("192.0.2.4") + session("192.0.2.5") + session("192.0.2.6"), ":21: the limit of 5 sessions"),
        (PORT, ':10: unknown key "port" in a file of sessions'),
    ):
        refused = with_input(bfdx, "add", good + more)
        assert refused.returncode == 1 and "standard input" + complaint in refused.stderr, refused.stderr
        assert [one["owners"] for one in bfdx.sessions()] == [["config"], ["api"]]

    path = bare_pair.ours.folder / "more.toml"
    path.write_text(good, encoding="utf-16")
    for _ in range(2):
        assert bfdx.ctl("add", "--file", path).stdout == "added 2 session(s), of which 1 have other owners\n"
    assert "no other flag" in bfdx.ctl("add", "--file", path, "--tx", "1s", check=False).stderr
    with bfdx.api() as api:  # Half a file is never applied.
        api.ask("add file", text=session("192.0.2.7"), more=True)
    bfdx.stop()
    bfdx.start()
    assert peers(bfdx) == ["2", "9", "3"] and bfdx.session("192.0.2.3")["settings"]["tx"] == "2s"

    refused = with_input(bfdx, "delete", good + session("192.0.2.4"))
    assert ":11: there is no such session to 192.0.2.4" in refused.stderr
    assert peers(bfdx) == ["2", "9", "3"]
    assert bfdx.json("delete", "--file", path)["sessions"] == 2
    assert "belongs to config" in with_input(bfdx, "delete", session("192.0.2.2")).stderr
    bfdx.stop()
    bfdx.start()
    assert peers(bfdx) == ["2", "9"]


@pytest.mark.quick
def test_a_refusal_halfway_through_takes_back_what_was_added(bare_pair):
    seamless = {"type": "sbfd", "remote_discr": 7}
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2", **seamless))
    kept = session("192.0.2.3")
    assert with_input(bfdx, "add", kept).returncode == 0
    # Only the registry knows that this one cannot join.
    misfit = session("192.0.2.2", auth={"type": "md5", "key": "secret"}, **seamless)
    assert "cannot use auth" in with_input(bfdx, "add", kept + session("192.0.2.4") + misfit).stderr
    assert peers(bfdx) == ["2", "3"]


@pytest.mark.quick
def test_a_limit_gives_the_start_of_the_whole_list_in_any_order(bare_pair):
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx = Bfdx(bare_pair.ours, PORT + "".join(
        session(f"192.0.2.{3 + n * 37 % 200}" if n % 3 else f"2001:db8::{n + 3:x}", description="b a"[:n % 4],
                shutdown=n % 5 == 0, passive=True) for n in range(80)) + session("192.0.2.2"))
    bfdx.wait("up", "192.0.2.2", detect_time_us=500_000, tx_interval_us=50_000)

    def indexes(*words):
        return [one["index"] for one in bfdx.json("show", "sessions", *words)]

    assert indexes("--limit", "33") == list(range(1, 34)) and indexes("--state", "up", "--limit", "5") == [81]
    for field in ("index", "peer", "local", "port", "description", "state", "up_count", "ctrl_in", "detect_time_us",
                  "tx_interval_us", "longest_gap_us", "owners", "local_discr", "multihop"):
        for sort in (f"--sort={field}", f"--sort=-{field}"):
            assert indexes(sort, "--limit", "40") == indexes(sort)[:40], sort
    assert indexes("--sort=-gap", "--limit", "1") == indexes("--sort=state_age_us", "--limit", "1") == [81]
    assert "cannot sort by" in bfdx.ctl("show", "sessions", "--sort=x", "--limit=1", check=False).stderr


@pytest.mark.quick
def test_clear_counters_restarts_what_show_displays_and_nothing_else(bare_pair):
    far = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1") + session("2001:db8::1"))
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2") + session("2001:db8::2") + PER_SESSION + own_agent())
    bfdx.wait("up")
    far.stop()
    bfdx.wait("down", down_count=1)
    manager = Manager(bare_pair.ours)
    before, received = series(scrape(bfdx.host)), manager.get("bfdSessPerfCtrlPktIn.1")

    assert bfdx.ctl("clear", "counters", "192.0.2.2").stdout == "cleared the counters of 1 session(s)\n"
    assert [(one["down_count"], one["ctrl_in"] == 0) for one in bfdx.sessions()] == [(0, True), (1, False)]
    assert bfdx.ask("show ports")[0]["rx_packets"] > 0
    assert bfdx.json("clear", "counters") == {"sessions": 2, "ports": 1, "workers": 1}
    assert bfdx.session("2001:db8::2")["up_count"] == bfdx.ask("show ports")[0]["rx_packets"] == 0
    assert bfdx.ask("show summary")["ups"] == 0 == sum(bfdx.ask("show summary")["downs"].values())
    assert bfdx.json("top")["summary"]["ups"] == 2 and "Counters  cleared" in bfdx.ctl("show", "daemon").stdout
    assert "no such session" in bfdx.ctl("clear", "counters", "192.0.2.9", check=False).stderr

    after = series(scrape(bfdx.host))
    assert [name for name in before if "_total" in name and after[name] < before[name]] == []
    assert manager.get("bfdSessPerfCtrlPktIn.1") >= received > 0
    far.start()
    bfdx.wait("up", up_count=1, down_count=0)


def test_checking_a_config_takes_little_memory_for_each_session(tmp_path):
    count = 20_000
    path = tmp_path / "bfdx.toml"
    path.write_text(PORT + "".join(session(f"2001:db8::{n + 1:x}", description=f"circuit {n}") for n in range(count)))
    checked = run("prlimit", f"--data={(8 << 20) + 1500 * count}", BUILD / "bfdxd", "--check", "--config", path)
    assert checked.stdout.count("[[session]]") == count


def cpu_seconds(bfdx):
    """Of the daemon and of every bfdxctl so far. Unlike the clock, it does not run on while others have the CPU."""
    ticks = Path(f"/proc/{bfdx.process.pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + children.ru_utime + children.ru_stime


def cost(bfdx, *words):
    before, began = cpu_seconds(bfdx), time.monotonic()
    bfdx.ctl(*words)
    print(f"{time.monotonic() - began:.3f} s: bfdxctl", *words)
    return cpu_seconds(bfdx) - before


def test_many_are_added_about_as_fast_as_they_start_and_a_first_screen_is_quick(bare_pair):
    count = int(os.environ.get("BFDX_SESSIONS", 40_000))
    idle = "".join(session(f"10.{1 + n // 65536}.{n // 256 % 256}.{n % 256}", local="10.0.0.1",
                           peer_mac="02:00:00:00:00:02", passive=True) for n in range(count))
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    configured = Bfdx(bare_pair.ours, PORT + idle, name="configured")
    print(f"{time.monotonic() - began:.3f} s: a start with {count} sessions")
    start = cpu_seconds(configured) - before.ru_utime - before.ru_stime
    stop(configured.process, 9)

    bfdx = Bfdx(bare_pair.ours, PORT)
    path = bare_pair.ours.folder / "many.toml"
    path.write_text(idle)
    add = cost(bfdx, "add", "--file", path)
    assert len(json.loads((bfdx.state_dir / "sessions.json").read_text())["sessions"]) == count
    whole = cost(bfdx, "show", "sessions", "--sort=-gap")
    screen = cost(bfdx, "show", "sessions", "--sort=-gap", "--limit", "40")
    delete = cost(bfdx, "delete", "--file", path)
    print(f"CPU seconds: {start=:.2f} {add=:.2f} {delete=:.2f} {whole=:.2f} {screen=:.2f}")
    assert bfdx.ask("show daemon")["sessions"] == 0
    assert max(add, delete) <= 2 * start and screen <= whole / 10
