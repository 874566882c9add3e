"""What bfdxd tells systemd, heard on a notification socket of the test's own."""
import ctypes
import os
import signal
import socket
import time
from contextlib import contextmanager

import pytest

from bfdx import PORT, Bfdx, session
from lab import BUILD
from monitoring import thread_named

WATCHDOG_SECONDS = 1
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000


class Manager:
    def __init__(self, listener):
        self.listener = listener

    def hear(self, key, seconds=10):
        """The next message that has `key`, or None."""
        deadline = time.monotonic() + seconds
        while True:
            self.listener.settimeout(max(deadline - time.monotonic(), 0))
            try:
                text = self.listener.recv(8192).decode()
            except (TimeoutError, BlockingIOError):
                return None
            assert len(text.encode()) <= 4096, "systemd would drop it"
            message = dict(line.split("=", 1) for line in text.splitlines())
            if key in message:
                return message

    def forget(self):
        self.hear(None, 0)


@pytest.fixture
def manager(lab, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(lab.folder / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", listener.getsockname())
        yield Manager(listener)


@contextmanager
def frozen_thread(thread):
    """Stops one thread, and leaves the others running."""
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, thread, None, None) == ptrace(PTRACE_INTERRUPT, thread, None, None) == 0
    os.waitpid(thread, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)


@pytest.mark.quick
def test_ready_reloading_and_stopping(bare_pair, manager):
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"), start=False)
    bfdx.process = bfdx.host.spawn(bfdx.name, BUILD / "bfdxd", "--config", bfdx.config_path)
    assert manager.hear("READY", 60) == {"READY": "1", "STATUS": "running 1 session(s)"}
    assert len(bfdx.sessions()) == 1

    before = time.monotonic()
    bfdx.reload(PORT)
    assert before <= int(manager.hear("RELOADING")["MONOTONIC_USEC"]) / 1e6 <= time.monotonic()
    assert manager.hear("READY")["STATUS"] == "running 0 session(s)"

    for key in ('"x\\nSTOPPING=1"', '"' + "\u00e9" * 5000 + '"'):
        bfdx.write_config(f"{key} = 1\n")
        bfdx.process.send_signal(signal.SIGHUP)
        assert manager.hear("RELOADING")
        refused = manager.hear("READY")
        assert refused.keys() == {"READY", "STATUS"} and "not reloaded" in refused["STATUS"]

    bfdx.stop()
    assert manager.hear("STOPPING") == {"STOPPING": "1", "STATUS": "stopping"}


def test_a_stuck_worker_starves_the_watchdog(bare_pair, manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", str(WATCHDOG_SECONDS * 10**6))
    bfdx = Bfdx(bare_pair.ours, PORT, workers=[1])
    for _ in range(4):
        assert manager.hear("WATCHDOG"), "an idle worker is not a stuck one"

    with frozen_thread(thread_named(bfdx.process, "bfdx-worker0")):
        while "worker 0 on CPU 1 is stuck" not in manager.hear("STATUS")["STATUS"]:
            pass
        assert bfdx.ask("reload") == {"added": 0, "changed": 0, "removed": 0}
        assert manager.hear("WATCHDOG", WATCHDOG_SECONDS) is None
        bfdx.await_log("error: worker 0 on CPU 1 is stuck")
    assert manager.hear("WATCHDOG")


def test_a_stuck_control_thread_starves_the_watchdog(bare_pair, manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", str(WATCHDOG_SECONDS * 10**6))
    bfdx = Bfdx(bare_pair.ours, PORT)
    assert manager.hear("WATCHDOG")
    with frozen_thread(bfdx.process.pid):
        manager.forget()
        assert manager.hear("WATCHDOG", WATCHDOG_SECONDS) is None
    assert manager.hear("WATCHDOG")


def test_a_restart_asks_for_its_window_and_ends_ready_even_if_it_is_given_up(bare_pair, manager):
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"))
    assert manager.hear("READY")
    for succeeds in (True, False):
        assert (bfdx.ctl("restart", "--window", "90s", check=False).returncode == 0) == succeeds
        assert manager.hear("RELOADING")
        assert manager.hear("EXTEND_TIMEOUT_USEC")["EXTEND_TIMEOUT_USEC"] == "90000000"
        assert manager.hear("READY")
        (bfdx.state_dir / "handover.json.new").mkdir(exist_ok=True)
