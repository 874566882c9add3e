"""Measures what it costs to read, change and list many sessions, and how long a verdict waits meanwhile."""
import argparse
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import verdict_probe
from contenders import MACS, address, bfdx_sessions, veth_pair
from namespaces import BUILD, Bfdx, Sandbox, comes_true

Figures = dict[str, object]

HEAD = 'poll = "adaptive"\nworkers = [1]\n[[port]]\nname = "eth0"\n'
# Slow enough for both ends' workers to share a CPU, which leaves the other to the control thread.
INTERVAL_US = 4_000_000
LARGEST_CONFIG = 256 << 20
ADDRESS_SPACE = 2 << 30


def seconds_for(action: Callable[..., object], *arguments: object, **keys: object) -> float:
    start = time.monotonic()
    action(*arguments, **keys)
    return time.monotonic() - start


def status_bytes(daemon: Bfdx, field: str) -> int:
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return 1024 * int(re.findall(rf"^{field}:\s+(\d+)", status, re.MULTILINE)[0])


def let_settle(sessions: int) -> None:
    time.sleep(1 + sessions / 15_000)  # Until their indexes are stored.


def passive_keys(number: int) -> dict[str, object]:
    return {"peer": str(address(1, number)), "local": str(address(0, number)), "port": "eth0", "peer_mac": MACS[1],
            "passive": True}


def passive_sessions(sessions: int, described: bool = False) -> str:
    """Sessions that differ in their descriptions cannot share their settings."""
    return "".join("[[session]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in passive_keys(n).items())
                   + (f'description = "customer circuit {n}"\n' if described else "") for n in range(sessions))


def measure_add(stored: int) -> Figures:
    """Single changes, beside sessions that were added through the API."""
    with Sandbox() as sandbox:
        daemon = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", HEAD)
        daemon.ctl("add", "--file", str(sandbox.write("stored.toml", passive_sessions(stored))))
        let_settle(stored)
        times: dict[str, list[float]] = {"add": [], "set": [], "delete": []}
        for number in range(stored, stored + 21):
            requests: dict[str, dict[str, object]] = {
                "add": passive_keys(number), "set": {"index": number + 1, "tx": "2s"}, "delete": {"index": number + 1}}
            for command, keys in requests.items():
                time.sleep(0.03)
                times[command].append(1000 * seconds_for(daemon.ask, command, **keys))
        return {"stored": stored, **{f"{command}_ms": round(median(each), 2) for command, each in times.items()},
                "slowest_add_ms": round(max(times["add"]), 2)}


def measure_file(sessions: int) -> Figures:
    text = passive_sessions(sessions)
    with Sandbox() as sandbox:
        start = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", HEAD + text).start_seconds
    with Sandbox() as sandbox:
        daemon = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", HEAD)
        path = sandbox.write("sessions.toml", text)
        add = seconds_for(daemon.ctl, "add", "--file", str(path))
        let_settle(sessions)
        whole = seconds_for(daemon.ctl, "show", "sessions", "--sort=-gap")
        screen = median(seconds_for(daemon.ctl, "show", "sessions", "--sort=-gap", "--limit", "40") for _ in range(3))
        delete = seconds_for(daemon.ctl, "delete", "--file", str(path))
    return {"sessions": sessions, "start_s": round(start, 3), "add_file_s": round(add, 3),
            "add_file_to_start": round(add / start, 2), "delete_file_s": round(delete, 3),
            "whole_list_s": round(whole, 3), "first_screen_s": round(screen, 3),
            "first_screen_to_whole": round(screen / whole, 3)}


def check(path: Path) -> tuple[int, str]:
    """The peak resident bytes of `bfdxd --check`, and its complaint."""
    # A child's peak starts from its parent's size, so a small program stands between.
    result = subprocess.run(["/usr/bin/time", "--quiet", "--format=%M", "prlimit", f"--as={ADDRESS_SPACE}",
                             str(BUILD / "bfdxd"), "--check", "--config", str(path)],
                            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    *complaint, kib = result.stderr.splitlines()
    return 1024 * int(kib), " ".join(complaint).replace(f"{path.parent}/", "") if result.returncode != 0 else ""


def measure_reading(sessions: int, described: bool) -> Figures:
    """The peak over what an empty config takes, and over what the daemon had before a reload."""
    config = HEAD + passive_sessions(sessions, described)
    with Sandbox() as sandbox:
        empty, _ = check(sandbox.write("empty.toml", ""))
        full, complaint = check(sandbox.write("full.toml", "[daemon]\n" + config))
        daemon = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", config)
        let_settle(sessions)
        Path(f"/proc/{daemon.process.pid}/clear_refs").write_text("5")  # Resets the peak.
        before = status_bytes(daemon, "VmRSS")
        daemon.ask("reload")
        time.sleep(1)
        return {"sessions": sessions, "described": described,
                "check_bytes_per_session": complaint or round((full - empty) / sessions),
                "reload_bytes_per_session": round((status_bytes(daemon, "VmHWM") - before) / sessions),
                "kept_after_reload_bytes_per_session": round((status_bytes(daemon, "VmRSS") - before) / sessions)}


def measure_dense(start: str, repeated: str, end: str) -> Figures:
    """A file just under the size limit, with 2 GiB of address space."""
    text = start + repeated * ((LARGEST_CONFIG - len(start + end)) // len(repeated)) + end
    with Sandbox() as sandbox:
        path = sandbox.write("dense.toml", text)
        began = time.monotonic()
        peak, complaint = check(path)
        return {"repeats": repeated, "seconds": round(time.monotonic() - began, 2), "peak_mib": round(peak / 2**20),
                "refusal": complaint.split(";")[0]}


@contextmanager
def verdict_waits(sandbox: Sandbox, namespace: str, daemon: Bfdx) -> Iterator[Callable[[], list[list[int]]]]:
    """Gives a function that returns the waits since its last call."""
    command = sandbox.inside(namespace, sys.executable, verdict_probe.__file__, daemon.socket, daemon.process.pid)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as probe:
        def take() -> list[list[int]]:
            assert probe.stdin and probe.stdout
            print(file=probe.stdin, flush=True)
            return list(json.loads(probe.stdout.readline()))

        yield take


def summarise_waits(rounds: list[list[list[int]]]) -> Figures:
    every = sorted(waited for verdicts in rounds for waited, _, _ in verdicts)
    return {"verdicts": len(every), "over_1_ms": sum(waited > 1000 for waited in every),
            "median_us": round(median(every)), "p99_us": every[len(every) * 99 // 100],
            **{name: sorted(max(verdict[column] for verdict in verdicts) for verdicts in rounds)
               for column, name in enumerate(("longest_us", "longest_behind_work_us", "longest_without_cpu_us"))}}


def measure_reload(sessions: int, rounds: int) -> Figures:
    """The sessions are Up. Each longest wait is that of one round, which lasts until a second after the reply."""
    probed = (f'[[session]]\npeer = "{verdict_probe.OURS}"\nlocal = "{verdict_probe.THEIRS}"\n'
              f'peer_mac = "{MACS[1]}"\n')
    with Sandbox() as sandbox:
        ours, theirs = veth_pair(sandbox)
        Bfdx(sandbox, theirs, "far", HEAD + bfdx_sessions(1, sessions, INTERVAL_US), cpu=1)
        daemon = Bfdx(sandbox, ours, "bfdxd", HEAD + probed + bfdx_sessions(0, sessions, INTERVAL_US))
        if not comes_true(lambda: daemon.ask("show summary")["sessions"]["up"] == sessions, 60, interval=1):
            sys.exit("the sessions did not come up")
        for task in Path(f"/proc/{daemon.process.pid}/task").iterdir():
            if os.sched_getaffinity(int(task.name)) == {1}:  # The worker, which would have a CPU to itself.
                os.sched_setscheduler(int(task.name), os.SCHED_FIFO, os.sched_param(1))
        config = daemon.config.read_text()
        other_configs = {"no_reload": None, "unchanged": config, "one_added_or_removed": config + probed.replace(
            str(verdict_probe.OURS), "192.0.2.9"), "all_changed": config.replace("multiplier = 3", "multiplier = 4")}
        figures: Figures = {"sessions": sessions}
        with verdict_waits(sandbox, theirs, daemon) as take:
            for name, other in other_configs.items():
                seconds, waits = [], []
                for text in (other, config) * (rounds // 2):
                    daemon.config.write_text(text or config)
                    take()
                    seconds.append(seconds_for(daemon.ask, "reload") if other else seconds_for(time.sleep, 0.5))
                    time.sleep(1)
                    waits.append(take())
                figures[name] = summarise_waits(waits) | {"whole_s": round(median(seconds), 2)}
        return figures


def main() -> None:
    parts: dict[str, Callable[[], object]] = {
        "add": lambda: [measure_add(stored) for stored in (100, options.sessions)],
        "file": lambda: measure_file(options.sessions),
        "reading": lambda: [measure_reading(options.sessions, described) for described in (False, True)],
        "dense": lambda: [measure_dense(*shape) for shape in (
            ("", "[[session]]\n", ""), ("session = [", "{},", "]"), ("a = [", "1,", "]"), ("", "[[port]]\n", ""))],
        "reload": lambda: measure_reload(options.sessions, options.rounds),
    }
    parser = argparse.ArgumentParser(prog="scripts/benchmark changes", description=__doc__)
    parser.add_argument("--sessions", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=6, choices=range(2, 101, 2), metavar="EVEN",
                        help="how many reloads of each kind")
    parser.add_argument("--only", choices=parts, action="append", help="measure just this; it may be repeated")
    options = parser.parse_args()
    print(json.dumps({name: parts[name]() for name in options.only or parts}, indent=1))


if __name__ == "__main__":
    main()
