"""Finds the most sessions that two daemons hold over veth, a CPU each: bfdx, BIRD and FRR's bfdd."""
import argparse
import json
import sys
import time
from pathlib import Path

from contenders import BfdxMemif, BfdxPacket, BfdxXdp, Bird, Contender, Frr
from namespaces import Sandbox, comes_true

# Each with the packets per second at which its search starts, and its shortest interval in microseconds.
CONTENDERS: dict[str, tuple[type[Contender], int, int]] = {
    "bfdx-af_packet": (BfdxPacket, 400_000, 50),
    "bfdx-af_xdp": (BfdxXdp, 400_000, 50),
    "bfdx-memif": (BfdxMemif, 6_400_000, 50_000),
    "bird": (Bird, 50_000, 50),
    "frr": (Frr, 8_000, 10_000),
}
STEP = 1.25
MOST_SESSIONS = 1_000_000
MEAN_GAP = 0.875  # Of the interval, after jitter.


def holds(name: str, sessions: int, interval_us: int, seconds: float) -> bool:
    with Sandbox() as sandbox:
        contender = CONTENDERS[name][0](sandbox, sessions, interval_us)
        held = comes_true(contender.all_up, 8 + sessions / 20_000, interval=1)
        if held:
            time.sleep(1.5)  # For the Poll Sequences, and the log.
            before = contender.downs()
            time.sleep(seconds)
            held = contender.downs() == before and contender.all_up()
    print(f"{name}: {sessions} sessions at {interval_us / 1000:g} ms: {'held' if held else 'failed'}", file=sys.stderr)
    return held


def most_held(name: str, interval_us: int, seconds: float) -> int:
    """Steps up by a quarter until a trial fails or, if the first one did, down by larger steps until one holds."""
    sessions = min(CONTENDERS[name][1] * interval_us // 1_000_000, MOST_SESSIONS)
    if holds(name, sessions, interval_us, seconds):
        while sessions * STEP <= MOST_SESSIONS and holds(name, int(sessions * STEP), interval_us, seconds):
            sessions = int(sessions * STEP)
        return sessions
    step = STEP
    while (sessions := int(sessions / step)) and not holds(name, sessions, interval_us, seconds):
        step *= STEP
    return sessions


def plot(results: dict[str, dict[int, int]], path: Path) -> None:
    from matplotlib.figure import Figure  # type: ignore[import]

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, points in results.items():
        held = {interval / 1000: sessions for interval, sessions in points.items() if sessions}
        axes.loglog(list(held), list(held.values()), marker="o", label=name)
    ticks = sorted({interval / 1000 for points in results.values() for interval in points})
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="interval in ms, multiplier 3", ylabel="sessions held", title="Two daemons, a CPU each")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark compare", description=__doc__)
    parser.add_argument("--daemons", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--intervals", nargs="+", type=float, default=[10, 20, 50], metavar="MS")
    parser.add_argument("--seconds", type=float, default=4, help="how long each trial must see no Down")
    parser.add_argument("--plot", type=Path, default=Path("sessions-held.png"))
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    intervals = [round(ms * 1000) for ms in options.intervals]
    results = {name: {interval: most_held(name, interval, options.seconds) for interval in intervals
                      if interval >= CONTENDERS[name][2]} for name in options.daemons}
    plot(results, options.plot)
    rows = [{"daemon": name, "interval_us": interval, "sessions": sessions,
             "packets_per_second": round(sessions * 1e6 / interval / MEAN_GAP)}
            for name, points in results.items() for interval, sessions in points.items()]
    if options.json:
        print(json.dumps(rows))
        return
    for row in [{key: key for key in rows[0]}, *rows] if rows else []:
        print("{daemon:16}{interval_us:>12}{sessions:>10}{packets_per_second:>20}".format(**row))


if __name__ == "__main__":
    main()
