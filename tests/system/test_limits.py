"""Past a limit the refusal is quick and nothing else changes. Hostile text stays text. Logs and answers."""
import json
import re
import shutil
import time
from contextlib import ExitStack

import pytest

from bfdx import PORT, Bfdx, session
from lab import BUILD, run, wait_until
from monitoring import PER_SESSION, Console, scrape, series

CONFIG = PORT + session("192.0.2.2")
QUICK_SECONDS = 2
HOSTILE = '{}%n"} 1\nforged 2\r<3>\\\x1b]0;x\x07\x1b[2J\x9b2J\u202e\u2028\u00e9'
SHOWN = r'{}%n"} 1\x0aforged 2\x0d<3>\\x1b]0;x\x07\x1b[2J\u009b2J\u202e\u2028' + "\u00e9"


@pytest.fixture
def guarded(bare_pair):
    """A daemon with room for two sessions. Its one session must come through the test untouched."""
    def identity():
        return [(one["index"], one["local_discr"], one["remote_discr"], one["state"], one["down_count"])
                for end in (bfdx, far) for one in end.sessions()]

    far = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx = Bfdx(bare_pair.ours, CONFIG, max_sessions=2)
    for end in (bfdx, far):
        end.wait("up", detect_time_us=500_000)
    before = identity()
    yield bfdx
    assert identity() == before


def refusal(api, request):
    started = time.monotonic()
    api.socket.sendall(request if isinstance(request, bytes) else json.dumps(request).encode() + b"\n")
    error = api.read()["error"]
    assert time.monotonic() - started < QUICK_SECONDS
    return error


def test_past_the_limits_of_the_config(guarded):
    with guarded.api() as api:
        for text, cause in (
            (session("192.0.2.3") + session("192.0.2.4"), r"toml:\d+: there are more sessions than max_sessions = 2"),
            ("a = " + "[" * 17 + "]" * 17, r"toml:\d+: .*nested more than 16 deep"),
            ("a = " + "[" * 100_000, r"toml:\d+: .*nested"),
            ("a = " + "{ a = " * 100_000, r"toml:\d+: .*nested"),
            ("a." * 100_000 + "a = 1", r"toml:\d+: this line has too many dots"),
            ("[[session]]\n" * 1_000_000, r"toml:\d+: there are more sessions than max_sessions = 2"),
            ("a = [" + "1," * 1_000_000 + "]", r"toml:\d+: .*limit of 1000000 keys and values"),
            (session("192.0.2.3", description="x" * 256), r"toml:\d+: .*255 bytes"),
            ("".join(f'[[port]]\nname = "p{number}"\n' for number in range(32)), r"toml:\d+: .*32"),
        ):
            guarded.write_config(CONFIG + text)
            assert re.search(cause, refusal(api, {"command": "reload"}))
        with open(guarded.config_path, "r+b") as file:
            file.truncate((256 << 20) + 1)
        assert "larger than the limit of 268435456 bytes" in refusal(api, {"command": "reload"})


def test_past_the_limit_of_sessions(guarded):
    with guarded.api() as api:
        last = api.ask("add", peer="192.0.2.3")["index"]
        for command in ("add", "claim"):
            assert "limit of 2 sessions" in refusal(api, {"command": command, "peer": "192.0.2.4"})
        guarded.write_config(PORT + session("192.0.2.2", shutdown=True) + session("192.0.2.4"))
        assert "max_sessions" in refusal(api, {"command": "reload"})
        api.ask("delete", index=last)
        api.ask("delete", index=api.ask("add", peer="192.0.2.4")["index"])


def test_past_the_limits_of_requests_and_clients(guarded):
    with ExitStack() as crowd:
        api, *others = (crowd.enter_context(guarded.api()) for _ in range(256))
        assert others[-1].ask("show daemon")
        # The daemon closes this one unasked, so a write to it may fail.
        assert "limit of 256 clients" in crowd.enter_context(guarded.api()).read()["error"]
        assert "limit of 256 clients" in guarded.ctl("show", "daemon", check=False).stderr

        api.socket.sendall(b'{"command": "show daemon"}'.ljust(64 << 10) + b"\n")
        assert api.read()["ok"]
        assert "nested more than 32 deep" in refusal(api, b"[" * 60_000 + b"\n")
        assert "limit of 64 KiB" in refusal(api, b"x" * ((64 << 10) + 1))
    wait_until(lambda: guarded.ctl("show", "daemon", check=False).returncode == 0, "room")


def test_the_socket_is_closed_to_other_users(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)
    nobody = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
    run(*nobody, "test", "-S", bfdx.socket)  # So it is not the folder that keeps them out.
    result = run(*nobody, shutil.copy(BUILD / "bfdxctl", bfdx.host.folder), "--socket", bfdx.socket,
                 "add", "192.0.2.2", check=False)
    assert result.returncode == 1 and "(Permission denied); run as the daemon's user" in result.stderr
    assert bfdx.sessions() == []


def test_a_hostile_description_stays_text(bare_pair):
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2", description=HOSTILE) + PER_SESSION)
    bfdx.wait("up", description=HOSTILE)
    as_json = bfdx.ctl("--json", "show", "sessions").stdout
    assert json.loads(as_json)[0]["description"] == HOSTILE and as_json.strip().isprintable()

    page = scrape(bfdx.host)
    run("promtool", "check", "metrics", input=page)
    info, = (name for name in series(page) if "forged" in name)
    assert json.loads(info.split("description=")[1].removesuffix("}")) == SHOWN

    bfdx.await_log(f"({SHOWN}) is up\n")
    for words in (("show", "sessions"), ("show", "session", "1"), ("show", "summary")):
        assert SHOWN + "\n" in bfdx.ctl(*words).stdout
    with Console(bfdx, "top", columns=200) as console:
        console.wait(re.escape(SHOWN) + "$")
        assert console.screen.title == ""


def test_the_journal_gets_priorities_and_a_storm_is_summarised(bare_pair, monkeypatch):
    def sessions(here, there, host):
        return "".join(session(f"10.{there}.0.{number}", local=f"10.{here}.0.{number}", peer_mac=mac)
                       for mac in [host.mac()] for number in range(1, 201))

    def failures_logged():
        log = bfdx.log()
        return len(re.findall(r"^<4>session .* is down: ", log, re.M)) + sum(
            map(int, re.findall(r"^<4>in the last second, .* (\d+) more failed", log, re.M)))

    monkeypatch.setenv("JOURNAL_STREAM", "1:1")
    Bfdx(bare_pair.theirs, PORT + sessions(2, 1, bare_pair.ours))
    bfdx = Bfdx(bare_pair.ours, PORT + sessions(1, 2, bare_pair.theirs))
    bfdx.wait("up")
    bare_pair.theirs.ip("link set eth0 down")
    wait_until(lambda: failures_logged() == 200, "every failure to be accounted for")
    lines = bfdx.log().splitlines()
    assert len(lines) < 120 and all(re.match(r"<[346]>[a-z]", line) for line in lines)


@pytest.mark.quick
def test_the_answers_name_what_is_missing_and_who_said_down(pair):
    far = Bfdx(pair.theirs, PORT + session("192.0.2.1"))
    bfdx = Bfdx(pair.ours, CONFIG + session("2001:db8::2") + session("198.51.100.1", multihop=True))
    bfdx.wait("down", "198.51.100.1", problem="there is no route to the peer through any of our ports")
    bfdx.wait("down", "2001:db8::2", problem="nothing received from the peer")
    far.wait("up", detect_time_us=500_000)
    pair.wire.drop('iifname "end-a" udp dport 3784')
    wait_until(lambda: bfdx.session("192.0.2.2")["downs"], "the Down")
    shown = bfdx.ctl("show", "session", "192.0.2.2").stdout
    assert "the peer said Down, because our packets stopped reaching it" in shown
    assert "the peer is heard, but does not hear us" in shown
