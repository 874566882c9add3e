"""BIRD and FRR's bfdd as BFD peers."""
import json
import os
import re
import shutil
import socket
from functools import cache
from pathlib import Path

import pytest

from lab import run, wait_until

FRR_DIR = Path(os.environ.get("BFDX_FRR_DIR", "/usr/lib/frr"))
BIRD_DIR = Path(os.environ.get("BFDX_BIRD_DIR", "/usr/sbin"))


@cache
def version_of(program):
    shown = run(program, "--version")
    return tuple(map(int, re.search(r"version \D*(\d+)\.(\d+)", shown.stdout + shown.stderr).groups()))


def frr_version():
    return version_of(FRR_DIR / "bfdd")


def bird_version():
    return version_of(BIRD_DIR / "bird")


def needs_frr(*version):
    """For a feature that older releases do not have."""
    return pytest.mark.skipif(frr_version() < version, reason=f"FRR has this from {'.'.join(map(str, version))}")


class Bird:
    def __init__(self, host, config, router_id="10.255.0.2", name="bird"):
        self.host, self.name, self.router_id = host, name, router_id
        self.socket = host.folder / f"{name}.ctl"
        self.config_path = host.folder / f"{name}.conf"
        self.write_config(config)
        self.start()

    def write_config(self, config):
        self.config_path.write_text(
            f"log stderr all;\nrouter id {self.router_id};\nprotocol device {{}}\n{config}\n")

    def start(self):
        self.process = self.host.spawn(self.name, BIRD_DIR / "bird", "-f", "-c", self.config_path, "-s", self.socket)
        wait_until(self.answers, "BIRD")

    def answers(self):
        assert self.process.poll() is None, self.host.log(self.name)
        return run(BIRD_DIR / "birdc", "-s", self.socket, "show status", check=False).returncode == 0

    def ask(self, command):
        return run(BIRD_DIR / "birdc", "-s", self.socket, command).stdout

    def configure(self, config):
        self.write_config(config)
        assert "Reconfigur" in self.ask("configure")

    def bfd_sessions(self):
        """Peer address -> its state, transmit interval and detection time in seconds."""
        rows = (line.split() for line in self.ask("show bfd sessions").splitlines())
        return {row[0]: {"state": row[2], "interval": float(row[-2]), "timeout": float(row[-1])}
                for row in rows if len(row) >= 6 and row[2] in ("AdminDown", "Down", "Init", "Up")}

    def wait(self, state, *peers):
        wait_until(lambda: all(self.bfd_sessions().get(peer, {}).get("state") == state for peer in peers),
                   f"BIRD to show {peers} {state}")

    def downs(self):
        return self.host.log(self.name).count("changed state from Up")


def bird_bfd(*neighbors, options="interval 50 ms; multiplier 10;"):
    """A BFD protocol. A neighbour is an address, and whatever BIRD takes after it."""
    lines = "".join(f"neighbor {neighbor};\n" for neighbor in neighbors)
    return (f'protocol bfd bfd1 {{ debug {{ events }};\ninterface "*" {{ {options} }};\n'
            f"multihop {{ {options} }};\n{lines}}}")


@cache
def bfdd_has_control_socket():
    """FRR 10.2 dropped it. Before that, each bfdd needs a path of its own for it."""
    return "--bfdctl" in run(FRR_DIR / "bfdd", "--help").stdout


class Frr:
    """Runs zebra. start() adds the other daemons."""

    def __init__(self, host):
        self.host = host
        self.folder = host.folder / "frr"
        self.folder.mkdir()
        shutil.chown(self.folder, "frr", "frr")
        self.processes = {}
        self.start("zebra")

    def start(self, daemon, config="", *arguments):
        folder = self.folder
        (folder / f"{daemon}.conf").write_text(config)
        own = {"bfdd": ["--bfdctl", folder / "bfdd.sock"] if bfdd_has_control_socket() else [],
               "ldpd": ["--ctl_socket", folder]}.get(daemon, [])
        # These two take their config through mgmtd, whose sockets are always in /run/frr.
        managed = daemon in ("mgmtd", "staticd")
        launcher = ["unshare", "--mount", "sh", "-c", "mount -t tmpfs run /run && mount --mkdir --bind "
                    f'{folder} /run/frr && exec "$@"', "sh"] if managed else []
        self.processes[daemon] = self.host.spawn(
            daemon, *launcher, FRR_DIR / daemon, *([] if managed else ["-f", folder / f"{daemon}.conf"]),
            "-i", folder / f"{daemon}.pid",
            "-z", folder / "zserv", "--vty_socket", folder, "-P", "0", "--log", "stdout", *own, *arguments)
        wait_until(lambda: self.answers(daemon), daemon)
        return self.processes[daemon]

    def answers(self, daemon):
        assert self.processes[daemon].poll() is None, self.host.log(daemon)
        try:
            return self.ask(daemon, "show version")
        except (FileNotFoundError, ConnectionError):
            return None

    def ask(self, daemon, *commands):
        """Runs commands on one vty connection, and returns the output of the last."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(30)
            vty.connect(str(self.folder / f"{daemon}.vty"))
            for command in ("enable", *commands):
                vty.sendall(command.encode() + b"\0")
                reply = b""
                while reply[-4:-1] != b"\0\0\0":
                    if not (piece := vty.recv(1 << 20)):
                        raise ConnectionError(f"{daemon} closed its vty")
                    reply += piece
                assert reply[-1] == 0, f"{command}: {reply}"
        return reply[:-4].decode()

    def configure(self, daemon, *lines):
        self.ask(daemon, "configure terminal", *lines, "end")

    def json(self, daemon, command):
        return json.loads(self.ask(daemon, command))

    def bfd_peers(self):
        return {peer["peer"]: peer for peer in self.json("bfdd", "show bfd peers json")}

    def wait(self, status, *peers):
        wait_until(lambda: all(self.bfd_peers().get(peer, {}).get("status") == status for peer in peers),
                   f"FRR to show {peers} {status}")

    def start_echoes(self):
        """With echo-mode in the file that it starts from, FRR 10.3 has no echo socket, and its sessions flap."""
        self.wait("up", *self.bfd_peers())
        for one in self.bfd_peers().values():
            peer = f"peer {one['peer']} local-address {one['local']} interface {one['interface']}"
            self.configure("bfdd", "bfd", peer, "echo-mode")


def frr_bfd(*peers, options=()):
    """bfdd's config. A peer is an address, and whatever FRR takes after it."""
    settings = ("transmit-interval 50", "receive-interval 50", "detect-multiplier 10", *options)
    return "bfd\n" + "".join(f" peer {peer}\n" + "".join(f"  {line}\n" for line in settings) + " exit\n"
                             for peer in peers)
