"""Adds, changes and deletes sessions between two daemons, under SNMP walks, counter sweeps and scrapes.
Fails on a false Down, or on growth in memory, descriptors or mbufs after the warm-up."""
import argparse
import ctypes
import ipaddress
import itertools
import json
import os
import re
import socket
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from namespaces import BUILD, Bfdx, Sandbox, comes_true, run

STEADY_SESSIONS = 60
SESSIONS_PER_WAY = 30
SNMP_ROWS = 6  # As many as fit one snmpset.
KINDS = ("plain", "echo", "sha1")
# A row starts afresh when it changes, and its peer would refuse new sequence numbers for two detection times.
SNMP_KINDS = ("plain", "echo", "password")
AUTH_TYPES = {"sha1": "meticulous-sha1", "password": "simple"}
# A detection time of three seconds or more, so that a Down is the daemon's fault and not the machine's.
FIRST_MS, CHANGED_MS, MULTIPLIER = 100, 120, 30
KEY = "soak"
READER_PAUSE = 0.2
WARM_UP_SHARE = 0.2
SLACK_KIB = 256  # The allocator keeps and returns whole pages as it pleases.
SPARE_MBUFS = 256  # A worker keeps up to so many.

SNMP = "udp:127.0.0.1:1161"
NEAR_ADDRESS = "192.0.2.1"
SNMP_PEERS = [f"192.0.2.{10 + number}" for number in range(SNMP_ROWS)]
MACS = {"near": "02:00:00:00:00:01", "far": "02:00:00:00:00:02"}
CONFIG = f"""poll = "adaptive"
[[port]]
name = "eth0"
[snmp]
listen = "{SNMP}"
community = "public"
write_community = "private"
[metrics]
per_session = true
"""

Usage = dict[str, int]
Columns = list[tuple[str, str, object]]  # Each with its snmpset type letter and its value.


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


@dataclass
class Session:
    near: str
    far: str
    kind: str

    def keys(self, end: str, interval_ms: int = FIRST_MS) -> dict[str, Any]:
        """For the config or the API of that end."""
        local, peer, other = (self.near, self.far, "far") if end == "near" else (self.far, self.near, "near")
        interval = f"{interval_ms}ms"
        keys = {"local": local, "peer": peer, "peer_mac": MACS[other], "tx": interval, "rx": interval,
                "multiplier": MULTIPLIER, "description": f"{self.kind} to {peer} at {interval}"}
        if self.kind == "echo":
            keys |= {"echo_tx": interval, "echo_rx": interval}
        if self.kind in AUTH_TYPES:
            keys["auth"] = {"type": AUTH_TYPES[self.kind], "key_id": 1, "key": KEY}
        return keys

    def interval_columns(self, interval_ms: int) -> Columns:
        names = ["DesiredMinTx", "ReqMinRx"] + (["ReqMinEchoRx"] if self.kind == "echo" else [])
        return [(f"{name}Interval", "u", interval_ms * 1000) for name in names]

    def columns(self) -> Columns:
        """What creates the near end as a row of bfdSessTable."""
        columns: Columns = [("RowStatus", "i", "createAndGo"), ("DstAddr", "x", socket.inet_aton(self.far).hex()),
                            ("DetectMult", "u", MULTIPLIER), *self.interval_columns(FIRST_MS)]
        if self.kind == "echo":
            columns += [("OperMode", "i", "asyncModeWEchoFunction")]
        if self.kind == "password":
            columns += [("AuthPresFlag", "i", "true"), ("AuthenticationType", "i", "simplePassword"),
                        ("AuthenticationKeyID", "i", 1), ("AuthenticationKey", "s", KEY)]
        return columns


class End:
    """One daemon, and the ways to change and read it."""

    def __init__(self, sandbox: Sandbox, name: str, namespace: str, steady: list[Session]) -> None:
        self.sandbox, self.name, self.namespace = sandbox, name, namespace
        self.bfdx = Bfdx(sandbox, namespace, name, CONFIG + self.tables(steady, FIRST_MS))
        self.steady_config = self.bfdx.config.read_text()

    def tables(self, sessions: list[Session], interval_ms: int) -> str:
        return "".join(
            "[[session]]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items())
            for keys in (session.keys(self.name, interval_ms) for session in sessions))

    def reload(self, sessions: list[Session], interval_ms: int = FIRST_MS) -> None:
        self.bfdx.config.write_text(self.steady_config + self.tables(sessions, interval_ms))
        self.bfdx.ask("reload")

    def snmp(self, tool: str, community: str, *words: object) -> str:
        return run(*self.sandbox.inside(self.namespace, tool, "-v2c", "-c", community, "-t", 30, "-r", 0,
                                        "-M", BUILD / "mibs", "-m", "ALL", SNMP, *words))

    def set_rows(self, rows: dict[int, Columns]) -> None:
        self.snmp("snmpset", "private", *(word for index, columns in rows.items() for name, kind, value in columns
                                          for word in (f"bfdSess{name}.{index}", kind, value)))

    def walk(self) -> bool:
        return self.snmp("snmpbulkwalk", "public", "-Cr50", "bfdMIB").count("bfdSessState.") >= STEADY_SESSIONS

    def sweep(self) -> bool:
        return all(self.bfdx.ask(f"show {what}") for what in ("sessions", "summary", "ports", "workers"))

    def scrape(self) -> bool:
        """Leaves the calling thread in the daemon's namespace."""
        with open(f"/run/netns/{self.namespace}") as namespace:
            if ctypes.CDLL(None).setns(namespace.fileno(), 0) != 0:
                return False
        connection = HTTPConnection("127.0.0.1", 9784, timeout=60)
        connection.request("GET", "/metrics")
        return connection.getresponse().read().count(b"\nbfdx_session_state{") >= STEADY_SESSIONS

    def usage(self) -> Usage:
        process = Path(f"/proc/{self.bfdx.process.pid}")
        sizes = re.findall(r"(?:RssAnon|RssShmem|VmSwap):\s*(\d+)", (process / "status").read_text())
        return {"memory (KiB)": sum(map(int, sizes)), "descriptors": len(os.listdir(process / "fd")),
                "mbufs": self.bfdx.ask("show ports")[0]["mbufs_in_use"]}

    def false_downs(self) -> int:
        return sum(count for cause, count in self.bfdx.ask("show summary")["downs"].items() if "admin" not in cause)


class Soak:
    def __init__(self, sandbox: Sandbox) -> None:
        near, far = sandbox.namespace("near"), sandbox.namespace("far")
        sandbox.ip(near, f"link add eth0 address {MACS['near']} type veth peer name eth0 address {MACS['far']} "
                         f"netns {far}", "link set eth0 up", f"address add {NEAR_ADDRESS}/24 dev eth0")
        sandbox.ip(far, "link set eth0 up", *(f"address add {peer}/24 dev eth0" for peer in SNMP_PEERS))
        self.numbers = itertools.count(1)
        self.indexes = itertools.count(1 << 30)
        steady = self.fresh_sessions(STEADY_SESSIONS)
        self.near, self.far = self.ends = End(sandbox, "near", near, steady), End(sandbox, "far", far, steady)
        self.done: Counter[str] = Counter()
        self.await_up(STEADY_SESSIONS)

    def fresh_sessions(self, count: int) -> list[Session]:
        """With addresses not used before, so that whatever is kept for an address shows as growth."""
        sessions = []
        for number in itertools.islice(self.numbers, count):
            base = ipaddress.ip_address("2001:db8::" if number % 2 else "10.0.0.0") + 2 * (number % (1 << 23))
            sessions.append(Session(str(base), str(base + 1), KINDS[number % len(KINDS)]))
        return sessions

    def check_downs(self) -> None:
        for end in self.ends:
            if count := end.false_downs():
                sys.exit(f"FAILED: {count} false Downs at the {end.name} end\n{end.bfdx.ctl('show', 'summary')}")

    def await_up(self, count: int, changed: int = 0) -> None:
        """Until each end has that many Up, so many at the changed pace. Only SNMP rows may have been Down."""
        def reached(end: End) -> bool:
            up = end.bfdx.ask("show sessions", state="up")
            paces = Counter((one["echo_interval_us"] or one["tx_interval_us"]) // 1000
                            for one in up if one["down_count"] == 0 or one["peer"] == NEAR_ADDRESS)
            return len(up) == count and paces == Counter({FIRST_MS: count - changed, CHANGED_MS: changed})

        for end in self.ends:
            in_time = comes_true(lambda: reached(end), 30, interval=0.2)
            self.check_downs()
            if not in_time:
                sys.exit(f"FAILED: the {end.name} end never had {count} sessions Up, {changed} of them changed\n"
                         + end.bfdx.ctl("show", "sessions"))

    def churn(self) -> None:
        """The near end uses the API, reloads and SNMP. The far end follows with reloads."""
        near = self.near
        added, configured = self.fresh_sessions(SESSIONS_PER_WAY), self.fresh_sessions(SESSIONS_PER_WAY)
        rows = {next(self.indexes): Session(NEAR_ADDRESS, peer, kind)
                for peer, kind in zip(SNMP_PEERS, itertools.cycle(SNMP_KINDS))}
        everything = added + configured + list(rows.values())

        self.far.reload(everything)
        indexes = [near.bfdx.ask("add", **session.keys("near"))["index"] for session in added]
        near.reload(configured)
        near.set_rows({index: session.columns() for index, session in rows.items()})
        self.await_up(STEADY_SESSIONS + len(everything))

        for session in added:
            near.bfdx.ask("set", **session.keys("near", CHANGED_MS))
        near.reload(configured, CHANGED_MS)
        # A row must be out of service to change, which the far end sees as an AdminDown.
        near.set_rows({index: [("RowStatus", "i", "notInService"), *session.interval_columns(CHANGED_MS)]
                       for index, session in rows.items()})
        near.set_rows({index: [("RowStatus", "i", "active")] for index in rows})
        self.await_up(STEADY_SESSIONS + len(everything), changed=len(everything))

        for index in indexes:
            near.bfdx.ask("delete", index=index)
        near.reload([])
        near.set_rows({index: [("RowStatus", "i", "destroy")] for index in rows})
        self.await_up(STEADY_SESSIONS)
        self.far.reload([])
        self.done["sessions added, changed and deleted"] += len(everything)

    def usage(self) -> Usage:
        return {f"{end.name} {what}": amount for end in self.ends for what, amount in end.usage().items()}

    def read_until(self, stop: threading.Event, what: str, read: Callable[[End], bool]) -> None:
        for end in itertools.cycle(self.ends):
            if not read(end):
                sys.exit(f"FAILED: one of the {what} of the {end.name} end lacked sessions")
            self.done[what] += 1
            if stop.wait(READER_PAUSE):
                return

    def measure(self, seconds: float) -> list[Usage]:
        """Churns for that long, under the readers. Returns the usage after each round but those of the warm-up."""
        readers = {"SNMP walks": End.walk, "counter sweeps": End.sweep, "scrapes": End.scrape}
        samples: list[Usage] = []
        stop, started = threading.Event(), time.monotonic()
        with ThreadPoolExecutor() as pool:
            reading = [pool.submit(self.read_until, stop, what, read) for what, read in readers.items()]
            try:
                while time.monotonic() - started < seconds or len(samples) < 2:
                    warm = time.monotonic() - started > seconds * WARM_UP_SHARE
                    self.churn()
                    if warm:
                        samples.append(self.settled_usage())
                    if any(reader.done() for reader in reading):
                        break
            finally:
                stop.set()
        for reader in reading:
            reader.result()
        return samples

    def settled_usage(self) -> Usage:
        """The least of a few looks, since a reader's connection or a frame in flight is no leak."""
        looks = []
        for _ in range(10):
            time.sleep(0.02)
            looks.append(self.usage())
        return {name: min(look[name] for look in looks) for name in looks[0]}


def report_growth(samples: list[Usage], slack_kib: int = SLACK_KIB) -> list[str]:
    """Compares the first and the last quarter. Returns what grew."""
    allowed = {"memory (KiB)": slack_kib, "descriptors": 0, "mbufs": SPARE_MBUFS}
    quarter = max(len(samples) // 4, 1)
    grown = []
    print(f"{'':20}{'warm':>10}{'end':>10}")
    for name in samples[0]:
        first, last = (statistics.median_low(sample[name] for sample in part)
                       for part in (samples[:quarter], samples[-quarter:]))
        print(f"{name:20}{first:10}{last:10}")
        if last - first > allowed[name.split(" ", 1)[1]]:
            grown.append(name)
    return grown


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="how long to run (default: 600)")
    parser.add_argument("--slack-kib", type=int, default=SLACK_KIB,
                        help="memory that may be gained; a short run is still warming up (default: %(default)s)")
    options = parser.parse_args()
    print(f"Soaking for {options.seconds:g} s")
    with Sandbox() as sandbox:
        soak = Soak(sandbox)
        samples = soak.measure(options.seconds)
        soak.check_downs()
    print(", ".join(f"{count} {what}" for what, count in soak.done.items()))
    if grown := report_growth(samples, options.slack_kib):
        sys.exit(f"FAILED: growth in {', '.join(grown)}")
    print("No false Down and no growth")


if __name__ == "__main__":
    main()
