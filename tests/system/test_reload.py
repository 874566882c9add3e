"""Reloads change only what differs, and hold up nothing else."""
import os
import resource
import select
import signal
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session
from lab import BUILD, wait_until
from test_host_changes import SESSIONS, far_end
from test_restart import Installed

NOTHING = {"added": 0, "changed": 0, "removed": 0}


@contextmanager
def slow_reload(bfdx):
    """Yields the client of a reload that reads the present config, but not until the block ends."""
    text = bfdx.config_path.read_text()
    bfdx.config_path.unlink()
    os.mkfifo(bfdx.config_path)
    client = bfdx.api()
    client.send("reload")
    with open(bfdx.config_path, "w") as pipe:
        bfdx.config_path.unlink()
        bfdx.config_path.write_text(text)
        yield client
        pipe.write(text)


@pytest.mark.quick
def test_a_hundred_reloads_touch_only_what_differs(pair):
    bfdx = Bfdx(pair.ours, PORT + SESSIONS)
    far = far_end(pair)
    before = bfdx.wait("up", detect_time_us=500_000)
    for number in range(100):
        assert bfdx.reload(PORT + session(f"192.0.2.{100 + number}") + SESSIONS) == {
            "added": 1, "changed": 0, "removed": min(number, 1)}
    refused = {"needs a peer": PORT + "[[session]]\n", "needs a restart": 'stall_grace = "1s"\n' + PORT}
    for cause, config in refused.items():
        bfdx.write_config(config)
        assert cause in bfdx.ctl("reload", check=False).stderr
    bfdx.write_config(PORT + SESSIONS)
    bfdx.process.send_signal(signal.SIGHUP)
    after = bfdx.wait("up", count=2, down_count=0)
    assert [(one["index"], one["local_discr"]) for one in after] == [
        (one["index"], one["local_discr"]) for one in before]
    assert far.downs() == 0


def test_a_failure_is_reported_while_the_file_is_being_read(pair):
    bfdx = Bfdx(pair.ours, PORT + SESSIONS)
    far_end(pair)
    bfdx.wait("up", detect_time_us=500_000)
    with bfdx.api() as watcher:
        watcher.ask("watch")
        with slow_reload(bfdx) as client:
            pair.wire.cut()
            assert [watcher.read()["state"] for _ in range(2)] == ["down", "down"]
            assert bfdx.downs() == 2
    with client:
        assert client.read()["result"] == NOTHING


def test_those_who_ask_meanwhile_share_a_fresh_reading(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)
    with ExitStack() as clients:
        later = [clients.enter_context(bfdx.api()) for _ in range(2)]
        with slow_reload(bfdx) as first:
            clients.enter_context(first)
            bfdx.write_config(PORT + SESSIONS)
            for client in later:
                client.send("reload")
                wait_until(client.was_heard, "the daemon to read the request")
        assert first.read()["result"] == NOTHING
        assert [client.read()["result"] for client in later] == [{**NOTHING, "added": 2}] * 2


def test_stopping_refuses_a_reload_and_does_not_wait_to_tell_the_peers(pair):
    bfdx = Bfdx(pair.ours, PORT + SESSIONS)
    far = far_end(pair)
    far.wait("up")
    with slow_reload(bfdx) as client, client:
        bfdx.process.terminate()
        assert client.read()["error"] == "bfdxd is stopping"
        far.wait("down", diag=3)
    assert bfdx.process.wait(timeout=10) == 0 and "reloaded:" not in bfdx.log()


def test_a_restart_lets_a_reload_finish(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + SESSIONS)
    with bfdx.api() as restarter:
        with slow_reload(bfdx) as client:
            restarter.send("restart")
            wait_until(restarter.was_heard, "the daemon to read the request")
            time.sleep(0.5)
            assert "stretching" not in bfdx.log()
        with client:
            assert client.read()["result"] == NOTHING
        assert restarter.read()["result"]["sessions"] == 2


@pytest.mark.parametrize("succeeds", [True, False])
def test_a_reload_waits_for_a_restart(pair, succeeds):
    net = Installed(pair)
    net.install(f'while [ ! -e $0.go ]; do sleep 0.02; done\n{"" if succeeds else "exit 1"}\nexec {BUILD}/bfdxd "$@"')
    with net.bfdx.api() as restarter, net.bfdx.api() as reloader:
        for client, command in ((restarter, "restart"), (reloader, "reload")):
            client.send(command)
            wait_until(client.was_heard, "the daemon to read the request")
        assert not select.select([reloader.socket], [], [], 0.3)[0]
        net.program.with_suffix(".go").touch()
        assert restarter.read()["ok"] == succeeds
        if succeeds:
            assert "the new daemon reads the file" in reloader.read()["error"]
        else:
            assert reloader.read()["result"] == NOTHING
    assert net.bfdx.ask("reload") == NOTHING
    net.assert_undisturbed()


def test_with_no_thread_to_be_had_a_reload_is_refused_and_state_is_still_stored(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)  # Nothing to store, so no ended thread has left a stack to reuse.
    pid = bfdx.process.pid
    mapped = int(Path(f"/proc/{pid}/statm").read_text().split()[0]) * resource.getpagesize()
    # Too little for a stack.
    limits = resource.prlimit(pid, resource.RLIMIT_AS, (mapped + (1 << 20), resource.RLIM_INFINITY))
    assert "no thread could be started" in bfdx.ctl("reload", check=False).stderr
    bfdx.ask("add", peer="192.0.2.2")
    assert "192.0.2.2" in (bfdx.state_dir / "sessions.json").read_text()
    resource.prlimit(pid, resource.RLIMIT_AS, limits)
    assert bfdx.ask("reload") == NOTHING
