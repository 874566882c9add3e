"""The command line and the control socket."""
import json
import re
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session
from lab import BUILD, ROOT, run, stop, wait_until

pytestmark = pytest.mark.quick

CONTRACT = {"index", "peer", "local", "port", "state", "diag", "local_discr", "remote_discr", "tx_interval_us",
            "detect_time_us", "up_count", "down_count", "ctrl_in", "ctrl_out", "ctrl_drop", "echo_in", "echo_out"}
FAST = ("--tx", "50ms", "--rx", "50ms", "--multiplier", "10")


@pytest.fixture
def far(pair):
    return Bfdx(pair.theirs, PORT + session("192.0.2.1") + session("2001:db8::1"))


def test_with_no_command_it_lists_them():
    listed = re.findall(r"^  (\w+(?: \w+)?)  ", run(BUILD / "bfdxctl").stdout, re.M)
    assert {"show sessions", "show config", "set", "clear counters", "restart"} <= set(listed)
    page = (ROOT / "docs/command-line.md").read_text()
    assert [command for command in listed if f"`{command}" not in page] == []
    unknown = run(BUILD / "bfdxctl", "show", "frob", check=False)
    assert unknown.returncode != 0 and '"frob"' in unknown.stderr and "show ports" in unknown.stderr


def test_add_set_watch_and_delete(pair, far):
    bfdx = Bfdx(pair.ours, PORT)
    watch = pair.ours.spawn("watch", BUILD / "bfdxctl", "--socket", bfdx.socket, "--json", "watch",
                            stdout=subprocess.PIPE)
    wait_until(lambda: "poll" in open(f"/proc/{watch.pid}/wchan").read(), "the watch to wait")
    assert bfdx.ctl("add", "192.0.2.2", *FAST).stdout == "added session 1\n"
    bfdx.wait("up", owners=["api"], detect_time_us=500_000)
    assert CONTRACT <= bfdx.json("show", "sessions")[0].keys()

    assert bfdx.json("add", "192.0.2.2", *FAST)["index"] == 1
    bfdx.ctl("set", "1", "--tx", "70ms", "--description", "core")
    bfdx.wait("up", tx_interval_us=70_000, description="core", down_count=0)
    bfdx.ctl("set", "192.0.2.2", "--unset", "tx", "--shutdown")
    bfdx.wait("admin-down", diag=7, description="core")
    assert bfdx.session()["settings"]["tx"] == "300ms"
    bfdx.ctl("set", "192.0.2.2", "--no-shutdown")
    bfdx.wait("up")
    bfdx.ctl("delete", "192.0.2.2")
    assert bfdx.sessions() == []
    far.wait("down", "192.0.2.1", down_count=2)
    assert all(down["administrative"] for down in far.session("192.0.2.1")["downs"])

    bfdx.stop()
    assert watch.wait(timeout=5) == 1
    changes = [json.loads(line) for line in watch.stdout]
    assert [(one["index"], one["peer"], one["state"], one["diag"]) for one in changes if one["state"] != "init"] == [
        (1, "192.0.2.2", *step) for step in (("up", 0), ("admin-down", 7), ("down", 0), ("up", 0))]


def test_tables_are_aligned_filtered_and_sorted(pair, far):
    description = "a\x1b[2J\nb"
    bfdx = Bfdx(pair.ours, PORT + session("2001:db8::2", description=description) + session("192.0.2.99")
                + session("192.0.2.2"))
    wait_until(lambda: len(bfdx.sessions(state="up")) == 2, "two sessions")
    heading, *rows = bfdx.ctl("show", "sessions", "--sort", "peer").stdout.splitlines()
    assert [row[heading.index("PEER"):].split()[0] for row in rows] == ["192.0.2.2", "192.0.2.99", "2001:db8::2"]
    assert [row[heading.index("STATE"):].split()[0] for row in rows] == ["up", "down", "up"]
    assert rows[1].endswith("no neighbour: 192.0.2.99 does not answer ARP or ND")
    assert rows[2].endswith(r"a\x1b[2J\x0ab") and "\x1b" not in bfdx.log()
    assert bfdx.session("2001:db8::2")["description"] == description
    assert [one["index"] for one in bfdx.json("show", "sessions", "--state", "not-up")] == [2]
    assert [one["index"] for one in bfdx.json("show", "sessions", "--sort=-index")] == [3, 2, 1]
    assert "af_packet" in bfdx.ctl("show", "ports").stdout
    assert "adaptive" in bfdx.ctl("show", "workers").stdout

    bfdx.wait("up", "192.0.2.2", detect_time_us=500_000)
    assert "of the detection time" in bfdx.ctl("show", "session", "192.0.2.2").stdout
    pair.wire.cut()
    bfdx.wait("down")
    assert "the peer was silent for 5" in bfdx.ctl("show", "session", "2001:DB8:0::2").stdout


def test_a_command_that_fails_says_why_and_exits_non_zero(pair):
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2") + session("192.0.2.2", multihop=True), max_sessions=3)
    bfdx.ctl("add", "192.0.2.3")
    for words, cause in [
        (("show", "session", "192.0.2.9"), "no such session"),
        (("show", "session", "192.0.2.2"), "several sessions"),
        (("add", "192.0.2.3", "--tx", "1s"), "change it with set"),
        (("add", "192.0.2.4"), "the limit of 3 sessions"),
        (("add", "192.0.2.4", "--tx", "5"), "with a unit"),
        (("add", "192.0.2.4", "--port", "eth7"), 'unknown port "eth7"'),
        (("set", "3", "--unset", "ttx"), 'did you mean "tx"'),
        (("delete", "1"), "belongs to config"),
    ]:
        result = bfdx.ctl(*words, check=False)
        assert result.returncode == 1 and cause in result.stderr, words
    assert len(bfdx.sessions()) == 3
    bfdx.stop()
    assert "start it, or pass --socket" in bfdx.ctl("show", "sessions", check=False).stderr


def test_set_on_a_configured_session_says_what_the_config_overrules(pair):
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2"))
    assert "another owner decides tx\n" in bfdx.ctl("set", "1", "--tx", "1s", "--rx", "10ms").stdout
    assert "goes on for its other owners: config" in bfdx.ctl("delete", "1").stdout
    assert bfdx.session()["settings"]["rx"] == "50ms"


def test_no_output_shows_a_key(pair):
    key = pair.ours.folder / "key"
    key.write_text("hunter2\n")
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2", auth={"type": "simple", "key_file": str(key)}))
    Bfdx(pair.theirs, PORT + session("192.0.2.1", auth={"type": "simple", "key": "hunter2"}))
    output = bfdx.ctl("set", "1", "--auth", "simple", "--key-file", key).stdout
    bfdx.wait("up")
    for words in (("show", "sessions"), ("show", "session", "1")):
        output += bfdx.ctl(*words).stdout + bfdx.ctl("--json", *words).stdout
    output += bfdx.log() + run(BUILD / "bfdxd", "--check", "--config", bfdx.config_path).stdout
    assert "simple" in output and "hunter2" not in output and b"hunter2".hex() not in output
    assert (bfdx.state_dir / "sessions.json").stat().st_mode & 0o077 == 0


def test_the_socket_survives_bad_clients(pair, far):
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2"))
    bfdx.wait("up")
    assert bfdx.socket.stat().st_mode & 0o777 == 0o600
    with bfdx.api() as api:
        for line, cause in ((b"{", "not valid JSON"), (b"[1]", "must be a table"), (b"{}", "no \"command\""),
                            (b'{"command": "frob"}', "not one of"), (b"[" * 99, "nested"),
                            (b'{"command": "watch", "x": 1}', "unknown key"), (b"x" * 70_000, "64 KiB")):
            api.socket.sendall(line + b"\n")
            assert cause in api.read()["error"]
    with bfdx.api() as api:
        api.socket.sendall(b'{"command": "show sessions"}')
        api.socket.shutdown(socket.SHUT_WR)
        assert api.read()["result"][0]["state"] == "up"
    crowd = [bfdx.api() for _ in range(257)]
    assert "limit of 256 clients" in crowd[-1].read()["error"]
    for api in crowd:
        api.close()
    wait_until(lambda: bfdx.ctl("show", "daemon", check=False).returncode == 0, "room")
    bfdx.wait("up", down_count=0)


def test_an_unread_list_takes_no_memory_and_no_change_lands_inside_it(bare_pair):
    def resident_kib():
        return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{bfdx.process.pid}/status").read_text())[1])

    count = 5000
    bfdx = Bfdx(bare_pair.ours, PORT + "".join(session(f"192.0.2.{2 + n % 250}", vlan=1 + n // 250)
                                               for n in range(count)))
    wait_until((bfdx.state_dir / "indexes.json").exists, "the daemon to finish its own work")
    before = resident_kib()
    with ExitStack() as crowd:
        readers = [crowd.enter_context(bfdx.api()) for _ in range(40)]
        watcher = readers[0]
        watcher.ask("watch")
        for api in readers:
            api.socket.sendall(b'{"command": "show sessions"}\n')
        for api in readers:
            assert api.lines.peek(1)
        one_list_kib = len(bfdx.ctl("--json", "show", "sessions").stdout) / 1024
        assert resident_kib() - before < 3 * one_list_kib

        bfdx.ask("set", index=count, shutdown=True)
        wait_until(lambda: bfdx.ask("show session", index=count)["state"] == "admin-down", "the change")
        assert [one["index"] for one in watcher.read()["result"]] == list(range(1, count + 1))
        assert {"index": count, "state": "admin-down"}.items() <= watcher.read().items()
        assert watcher.ask("show sessions", state="up") == []


def test_added_sessions_and_indexes_outlive_reloads_and_restarts(pair, far):
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.50") + session("2001:db8::2"))
    bfdx.ctl("add", "192.0.2.2", *FAST, "--description", "kept")
    bfdx.reload(PORT + session("192.0.2.60") + session("2001:db8::2"))
    expected = [(2, "2001:db8::2", ""), (3, "192.0.2.2", "kept"), (4, "192.0.2.60", "")]
    for number in (15, 9):
        assert [(one["index"], one["peer"], one["description"]) for one in bfdx.sessions()] == expected
        stop(bfdx.process, number)
        bfdx.start()
    assert [one["index"] for one in bfdx.sessions()] == [2, 3, 4]
    bfdx.wait("up", "192.0.2.2", detect_time_us=500_000)
    bfdx.ctl("delete", "192.0.2.2")
    stop(bfdx.process, 9)
    bfdx.start()
    assert [one["index"] for one in bfdx.sessions()] == [2, 4]


def transcript(page):
    """Each command of the page's console blocks, with the output that is shown for it."""
    blocks = re.findall(r"^```console\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.M | re.S)
    return re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.M)


def test_the_manuals_commands_print_what_it_shows(bare_pair):
    folder = bare_pair.ours.folder
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"))
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)[1]
    (folder / "bfdx.toml").write_text(example.replace('tx = "500us"', "tx = 500us"))
    commands = transcript("command-line.md") + transcript("configuration.md")
    assert len(commands) >= 7
    for command, shown in commands:
        printed = run("bash", "-c", f"({command}) 2>&1", check=False, cwd=folder,
                      env={"PATH": f"{BUILD}:/usr/bin:/bin", "BFDX_SOCKET": str(bfdx.socket)}).stdout
        if " show " in command:  # Its figures differ from run to run.
            printed, shown = (text.splitlines()[0].split() for text in (printed, shown))
        assert printed == shown, command
