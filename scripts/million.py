"""Runs a million sessions between two daemons over memif: brings them Up, holds them while one daemon is walked and
scraped, and restarts that one."""
import argparse
import contextlib
import functools
import json
import os
import re
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any

from contenders import MACS, address, memif_port
from namespaces import Bfdx, Sandbox, comes_true

SNMP = "127.0.0.1:1161"
METRICS = "127.0.0.1:9784"
MONITORING = (f'[snmp]\nlisten = "udp:{SNMP}"\ncommunity = "public"\n'
              f'[metrics]\nlisten = "{METRICS}"\n')
BFD_SESS_TABLE = "1.3.6.1.2.1.222.1.2"
SERVER_ADDRESSES = 1000
WORKER_NICENESS = -10
LONGEST_HANDSHAKES = 60


def sessions_of(end: int, options: argparse.Namespace) -> str:
    """They are multihop, because memif loses its link in a restart, which takes a single hop Down at the other end.
    The server's are passive, or it would flood the client while that starts. Each end's are in the order of its peers.
    """
    pairs = (divmod(number, SERVER_ADDRESSES) for number in range(options.sessions))
    text = functools.cache(lambda side, number: str(address(side, number)))
    return (f'[profile.p]\ntx = "{options.interval}ms"\nrx = "{options.interval}ms"\n'
            f'multiplier = {options.multiplier}\npeer_mac = "{MACS[1 - end]}"\npassive = {json.dumps(end == 1)}\n'
            + "".join(f'[[session]]\npeer = "{text(1 - end, pair[1 - end])}"\nlocal = "{text(end, pair[end])}"\n'
                      f'multihop = true\nport = "wan{sum(pair) % options.ports}"\nprofile = "p"\n'
                      for pair in sorted(pairs, key=lambda pair: pair[1 - end])))


def memory_mib(daemon: Bfdx) -> dict[str, int]:
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    kib = dict(re.findall(r"^(VmRSS|VmHWM):\s+(\d+)", status, re.MULTILINE))
    return {"resident": int(kib["VmRSS"]) >> 10, "peak": int(kib["VmHWM"]) >> 10}


def favour_workers(sandbox: Sandbox) -> None:
    """This stands in for CPUs of their own. It goes on, since each start and restart makes a new worker."""
    while True:
        for process in list(sandbox.processes):
            with contextlib.suppress(OSError):
                for task in Path(f"/proc/{process.pid}/task").iterdir():
                    if (task / "comm").read_text().startswith("bfdx-worker"):
                        os.setpriority(os.PRIO_PROCESS, int(task.name), WORKER_NICENESS)
        time.sleep(0.5)


def start(sandbox: Sandbox, namespace: str, end: int, options: argparse.Namespace) -> Bfdx:
    """All of its threads share one CPU. Several ports give rings that outlast the stalls which come of that."""
    ports = "".join(f"[[port]]\n{memif_port(sandbox, end, number)}" for number in range(options.ports))
    return Bfdx(sandbox, namespace, f"bfdxd{end}",
                f'workers = [{end}]\npoll = "adaptive"\nmax_sessions = {options.sessions}\n'
                f'max_load = {options.max_load}\n{ports}{"" if end else MONITORING}{sessions_of(end, options)}',
                cpu=end)


def downs(daemon: Bfdx) -> Counter[str]:
    """By cause, since it started."""
    return +Counter(daemon.ask("show summary", limit=0)["downs"])


class Pair:
    """The client is the one that is monitored and restarted, since only a new client connects again."""

    def __init__(self, sandbox: Sandbox, options: argparse.Namespace) -> None:
        self.sandbox, self.sessions = sandbox, options.sessions
        threading.Thread(target=favour_workers, args=(sandbox,), daemon=True).start()
        self.server = start(sandbox, sandbox.namespace("server"), 1, options)
        self.namespace = sandbox.namespace("client")
        self.client = start(sandbox, self.namespace, 0, options)
        self.ends = self.client, self.server

    def all_up(self) -> bool:
        """And at the timers that they ask for."""
        return all(one.ask("show workers")[0]["slowed_sessions"] == 0
                   and one.ask("show summary", limit=0)["sessions"]["up"] == self.sessions for one in self.ends)

    def downs(self) -> Counter[str]:
        return downs(self.client) + downs(self.server)

    def traffic(self) -> Counter[str]:
        """Of both ends together."""
        ports = [port for one in self.ends for port in one.ask("show ports")]
        return Counter(sent=sum(port["tx_packets"] for port in ports),
                       lost=sum(port["drops"]["tx-queue-full"] for port in ports))

    def workers(self, field: str) -> list[int]:
        return [one.ask("show workers")[0][field] for one in self.ends]


def bring_up(pair: Pair) -> dict[str, Any]:
    """The times count from the client's execution. The server is running by then."""
    ready = time.monotonic()
    up = comes_true(pair.all_up, LONGEST_HANDSHAKES, interval=1)
    seconds = pair.client.start_seconds + time.monotonic() - ready
    return {"all_up": up, "listening_s": round(pair.client.start_seconds, 1), "up_s": round(seconds, 1),
            "slowed": pair.workers("slowed_sessions"), "downs": pair.downs()}


def hold(pair: Pair, seconds: float) -> dict[str, Any]:
    """Each reader starts again whenever it has finished, and its lines are counted."""
    readers = {"walked_values": f"snmpbulkwalk -v2c -c public -m '' -Cr50 -t 10 -Onq {SNMP} {BFD_SESS_TABLE}",
               "scrapes": f"curl -sSf -o /dev/null http://{METRICS}/metrics && echo"}
    downs_before = pair.downs()
    before, began = pair.traffic(), time.monotonic()
    running = [pair.sandbox.spawn(pair.namespace, name, "sh", "-c",
                                  f'timeout {seconds} sh -c "while {command}; do :; done" | wc -l')
               for name, command in readers.items()]
    for reader in running:
        reader.wait()
    traffic, held = pair.traffic() - before, time.monotonic() - began
    said = {name: (pair.sandbox.folder / f"{name}.log").read_text() for name in readers}
    if not all(text.strip().isdigit() for text in said.values()):
        sys.exit(f"the walk or the scrape has failed: {said}")
    return {"seconds": round(held, 1), "mpps_each_way": round(traffic["sent"] / 2 / held / 1e6, 2),
            "lost_to_full_rings": traffic["lost"], **{name: int(text) for name, text in said.items()},
            "load_percent": pair.workers("load_percent"), "downs": pair.downs() - downs_before,
            "memory_mib": memory_mib(pair.client)}


def restart(pair: Pair) -> dict[str, Any]:
    before, began = downs(pair.server), time.monotonic()
    result = pair.client.json("restart")
    seconds = time.monotonic() - began
    time.sleep(4)  # An end that had timed out would have said so by then.
    return {"whole_s": round(seconds, 1), "absent_s": round(result["absent_us"] / 1e6, 1),
            "poll_back_s": round(result["poll_back_us"] / 1e6, 1), "unanswered": len(result["unanswered"]),
            "downs": pair.downs() - before, "all_up": pair.all_up(), "memory_mib": memory_mib(pair.client)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark million", description=__doc__)
    parser.add_argument("--sessions", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=60, help="how long to hold them")
    parser.add_argument("--interval", type=int, default=300, help="in milliseconds")
    parser.add_argument("--multiplier", type=int, default=3)
    parser.add_argument("--max-load", type=int, default=0, help="of both daemons; by default they have no budget")
    parser.add_argument("--ports", type=int, default=8, help="more ride out longer stalls, and cost more cache misses")
    options = parser.parse_args()

    with Sandbox() as sandbox:
        pair = Pair(sandbox, options)
        figures = dict(vars(options))
        try:
            figures["up"] = bring_up(pair)
            figures["hold"] = hold(pair, options.seconds)
            figures["restart"] = restart(pair)
        finally:
            print(json.dumps(figures, indent=1))  # What came before a failure took minutes too.


if __name__ == "__main__":
    main()
