"""Network namespaces and processes for the demo and the benchmarks. They end with the script."""
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any

BUILD = Path(__file__).resolve().parents[1] / "build"
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run(*command: object, text: str = "") -> str:
    result = subprocess.run([str(word) for word in command], input=text, capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed: {result.stdout}{result.stderr}".strip())
    return result.stdout


def comes_true(condition: Callable[[], object], seconds: float, interval: float = 0.1) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(interval)
    return True


def leave(number: int, _frame: FrameType | None) -> None:
    sys.exit(128 + number)


class Sandbox:
    def __enter__(self) -> "Sandbox":
        for number in ENDING_SIGNALS:
            signal.signal(number, leave)
        self.folder = Path(tempfile.mkdtemp(prefix="bfdx-"))
        self.folder.chmod(0o755)
        self.namespaces: list[str] = []
        self.processes: list[subprocess.Popen[bytes]] = []
        return self

    def __exit__(self, *_: object) -> None:
        for number in ENDING_SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the clean-up short.
        for process in self.processes:
            process.kill()
            process.wait()
        for name in self.namespaces:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)
        shutil.rmtree(self.folder)
        for number in ENDING_SIGNALS:
            signal.signal(number, leave)

    def namespace(self, role: str) -> str:
        name = f"bfdx-{os.getpid()}-{role}"
        self.namespaces.append(name)
        run("ip", "netns", "add", name)
        self.ip(name, "link set lo up")
        return name

    @staticmethod
    def inside(namespace: str, *command: object) -> list[str]:
        return ["nsenter", f"--net=/run/netns/{namespace}", *map(str, command)]

    @staticmethod
    def ip(namespace: str, *lines: str) -> None:
        run("ip", "-netns", namespace, "-batch", "-", text="\n".join(lines) + "\n")

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def spawn(self, namespace: str, name: str, *command: object) -> subprocess.Popen[bytes]:
        """Its output goes to NAME.log."""
        with open(self.folder / f"{name}.log", "wb") as log:
            self.processes.append(subprocess.Popen(self.inside(namespace, *command), stdin=subprocess.DEVNULL,
                                                   stdout=log, stderr=log, start_new_session=True))
        return self.processes[-1]


class Bfdx:
    """A running bfdxd. `config` goes on from the [daemon] heading. `cpu` confines all of its threads."""

    def __init__(self, sandbox: Sandbox, namespace: str, name: str, config: str,
                 cpu: int | None = None) -> None:
        self.socket = sandbox.folder / f"{name}.sock"
        self.config = sandbox.write(f"{name}.toml", f'[daemon]\nsocket = "{self.socket}"\n'
                                                    f'state_dir = "{sandbox.folder / name}"\n{config}')
        confined = [] if cpu is None else ["taskset", "-c", str(cpu)]
        started = time.monotonic()
        self.process = sandbox.spawn(namespace, name, *confined, BUILD / "bfdxd", "--config", self.config)
        comes_true(lambda: self.listens() or self.process.poll() is not None, 120, interval=0.005)
        self.start_seconds = time.monotonic() - started
        if not self.listens():
            sys.exit((sandbox.folder / f"{name}.log").read_text())

    def listens(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0

    def ask(self, command: str, **keys: object) -> Any:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(60)
            link.connect(str(self.socket))
            link.sendall(json.dumps({"command": command, **keys}).encode() + b"\n")
            reply = json.loads(link.makefile().readline())
        if not reply["ok"]:
            sys.exit(f"{self.socket.stem} refused {command}: {reply['error']}")
        return reply["result"]

    def ctl(self, *words: str) -> str:
        return run(BUILD / "bfdxctl", "--socket", self.socket, *words)

    def json(self, *words: str) -> Any:
        return json.loads(self.ctl("--json", *words))
