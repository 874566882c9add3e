"""Measures what a whole bfdxd costs: the time to start, change and restart, memory, and CPU time when nearly idle."""
import argparse
import json
import re
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from contenders import MACS, address, bfdx_sessions, veth_pair
from namespaces import Bfdx, Sandbox, comes_true

HEAD = 'poll = "adaptive"\nworkers = [{cpu}]\n[[port]]\nname = "eth0"\n'


def resident_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return sum(1024 * int(kib) for kib in re.findall(r"^(?:VmRSS|HugetlbPages):\s+(\d+)", status, re.MULTILINE))


def cpu_seconds(pid: int) -> float:
    return sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def await_up(daemon: Bfdx) -> None:
    if not comes_true(lambda: not any(count for state, count in daemon.json("show", "summary")["sessions"].items()
                                      if state != "up"), 60, interval=2):
        sys.exit("the sessions did not come up")


def start_pair(sandbox: Sandbox, sessions: int, interval_us: int) -> Bfdx:
    ends = veth_pair(sandbox)
    return [Bfdx(sandbox, ends[end], f"bfdxd{end}", HEAD.format(cpu=end) + bfdx_sessions(end, sessions, interval_us))
            for end in (1, 0)][1]


def let_settle(sessions: int) -> None:
    time.sleep(2 + sessions / 15_000)  # Until they are Up, and their indexes stored.


def start_settled_pair(sandbox: Sandbox, sessions: int) -> Bfdx:
    daemon = start_pair(sandbox, sessions, 1_000_000)
    let_settle(sessions)
    await_up(daemon)
    return daemon


def measure_size(sessions: int) -> dict[str, float]:
    with Sandbox() as sandbox:
        daemon = start_settled_pair(sandbox, sessions)
        daemon.ctl("--json", "show", "sessions")  # What an answer leaves behind counts too.
        return {"sessions": sessions, "resident_bytes": resident_bytes(daemon.process.pid)}


def measure_restart(sessions: int) -> dict[str, float]:
    with Sandbox() as sandbox:
        daemon = start_settled_pair(sandbox, sessions)
        start = time.monotonic()
        absent_us = daemon.json("restart")["absent_us"]
        seconds = time.monotonic() - start
        time.sleep(4)  # A peer that had timed out would have said so by then.
        return {"sessions": sessions, "absent_s": round(absent_us / 1e6, 3), "whole_s": round(seconds, 2),
                "downs": sum(one["down_count"] for one in daemon.json("show", "sessions"))}


def longest_wait(daemon: Bfdx, action: Callable[[], object]) -> dict[str, float]:
    """Times `action`, and the slowest answer that another client gets meanwhile."""
    def timed() -> float:
        start = time.monotonic()
        action()
        return time.monotonic() - start

    longest = 0.0
    with ThreadPoolExecutor(1) as background:
        running = background.submit(timed)
        while not running.done():
            asked = time.monotonic()
            daemon.ask("show daemon")
            longest = max(longest, time.monotonic() - asked)
            time.sleep(0.002)
        return {"whole_s": round(running.result(), 3), "longest_wait_s": round(longest, 3)}


def measure_route_change(sessions: int) -> dict[str, object]:
    """Each session is multihop, to a peer of its own."""
    with Sandbox() as sandbox:
        host = veth_pair(sandbox)[0]
        sandbox.ip(host, "address add 192.0.2.1/24 dev eth0", "route add 10.0.0.0/8 via 192.0.2.2",
                   f"neigh add 192.0.2.2 lladdr {MACS[1]} dev eth0")
        daemon = Bfdx(sandbox, host, "bfdxd", HEAD.format(cpu=1) + "".join(
            f'[[session]]\npeer = "{address(1, n)}"\nlocal = "192.0.2.1"\nmultihop = true\n' for n in range(sessions)))
        let_settle(sessions)

        def lose_path(route: str) -> dict[str, float]:
            def change() -> None:
                sandbox.ip(host, route)
                if not comes_true(lambda: daemon.ask("show session", index=sessions)["path"] == "no-route", 60, 0.002):
                    sys.exit("the last session kept its route")

            before = daemon.ask("show daemon")["path_lookups"]
            return {**longest_wait(daemon, change), "lookups": daemon.ask("show daemon")["path_lookups"] - before}

        last = address(1, sessions - 1)
        one = lose_path(f"route add unreachable {last}")
        sandbox.ip(host, f"route delete {last}")
        time.sleep(1)
        return {"sessions": sessions, "under_it_one": one, "under_it_all": lose_path("route delete 10.0.0.0/8")}


def measure_start(sessions: int) -> dict[str, float]:
    with Sandbox() as sandbox:
        config = HEAD.format(cpu=1) + bfdx_sessions(0, sessions, 1_000_000)
        start = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", config).start_seconds
        return {"sessions": sessions, "start_s": round(start, 3)}


def measure_idle(seconds: float) -> dict[str, float]:
    with Sandbox() as sandbox:
        daemon = start_pair(sandbox, 100, 300_000)
        await_up(daemon)
        time.sleep(2)
        before = cpu_seconds(daemon.process.pid)
        time.sleep(seconds)
        return {"sessions": 100, "cpu_percent": round(100 * (cpu_seconds(daemon.process.pid) - before) / seconds, 2)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark footprint", description=__doc__)
    parser.add_argument("--sessions", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=10, help="how long to watch the idle daemon")
    options = parser.parse_args()

    empty, full = (measure_size(count)["resident_bytes"] for count in (0, options.sessions))
    sizes = (options.sessions // 10, options.sessions)
    print(json.dumps({
        "start": [measure_start(options.sessions * share // 2) for share in (1, 2, 4)],
        "memory": {"sessions": options.sessions, "empty_mib": round(empty / 2**20, 1),
                   "full_mib": round(full / 2**20, 1), "bytes_per_session": round(full / options.sessions),
                   "bytes_per_added_session": round((full - empty) / options.sessions)},
        "route_change": [measure_route_change(count) for count in sizes],
        "restart": [measure_restart(count) for count in (options.sessions // 100, options.sessions)],
        "idle": measure_idle(options.seconds),
    }, indent=1))


if __name__ == "__main__":
    main()
