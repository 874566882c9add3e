"""Finds the most sessions that two daemons hold over veth, a CPU each: bfdx, BIRD and FRR's bfdd."""
import argparse
import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

from contenders import BfdxMemif, BfdxPacket, BfdxXdp, Bird, Contender, Frr
from namespaces import Sandbox, comes_true

# Each with the packets per second at which its search starts, and its shortest interval in microseconds.
CONTENDERS: dict[str, tuple[type[Contender], int, int]] = {
    "bfdx-af_packet": (BfdxPacket, 400_000, 50),
    "bfdx-af_xdp": (BfdxXdp, 320_000, 50),
    "bfdx-memif": (BfdxMemif, 4_000_000, 50),
    "bird": (Bird, 50_000, 50),
    "frr": (Frr, 8_000, 10_000),
}
STEP = 1.25
MOST_SESSIONS = 1_000_000


class Held(NamedTuple):
    sessions: int
    packets_per_second: int


def trial(name: str, sessions: int, interval_us: int, options: argparse.Namespace) -> Held | None:
    """Sessions are held if none goes Down and their packets come at least once an interval, on average.

    Two overloaded daemons may both send late, and both judge late, without a Down.
    """
    held, outcome = None, "not all came up"
    with Sandbox() as sandbox:
        contender = CONTENDERS[name][0](sandbox, sessions, interval_us, options.multiplier)
        if comes_true(contender.all_up, 8 + sessions / 10_000, interval=1):
            time.sleep(1.5 + sessions / 15_000)  # For the Poll Sequences, the log, and the stored indexes.
            downs, packets, start = contender.downs(), contender.packets(), time.monotonic()
            time.sleep(options.seconds)
            rate = round((contender.packets() - packets) / (time.monotonic() - start))
            if contender.downs() != downs or not contender.all_up():
                outcome = "some went Down"
            elif rate * interval_us < sessions * 1e6:
                outcome = f"too slow, at {rate} packets a second"
            else:
                held, outcome = Held(sessions, rate), f"held, at {rate} packets a second"
    print(f"{name}: {sessions} sessions at {interval_us / 1000:g} ms: {outcome}", file=sys.stderr)
    return held


def most_held(name: str, interval_us: int, options: argparse.Namespace) -> Held:
    """Steps up by a quarter until a trial fails or, if the first one did, down until one holds."""
    sessions = min(CONTENDERS[name][1] * interval_us // 1_000_000, MOST_SESSIONS)
    if best := trial(name, sessions, interval_us, options):
        while (sessions := int(sessions * STEP)) <= MOST_SESSIONS and (
                more := trial(name, sessions, interval_us, options)):
            best = more
        return best
    while sessions := int(sessions / STEP):
        if best := trial(name, sessions, interval_us, options):
            return best
    return Held(0, 0)


def plot(results: dict[str, dict[int, Held]], multiplier: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, points in results.items():
        held = {interval / 1000: most.sessions for interval, most in points.items() if most.sessions}
        axes.loglog(list(held), list(held.values()), marker="o", label=name)
    ticks = sorted({interval / 1000 for points in results.values() for interval in points})
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlabel=f"interval in ms, multiplier {multiplier}", ylabel="sessions held",
             title="Two daemons, a CPU each")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark compare", description=__doc__)
    parser.add_argument("--daemons", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--intervals", nargs="+", type=float, default=[10, 20, 50], metavar="MS")
    parser.add_argument("--multiplier", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=4, help="how long each trial must see no Down")
    parser.add_argument("--plot", type=Path, default=Path("sessions-held.png"))
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    intervals = [round(ms * 1000) for ms in options.intervals]
    results = {name: {interval: most_held(name, interval, options) for interval in intervals
                      if interval >= CONTENDERS[name][2]} for name in options.daemons}
    plot(results, options.multiplier, options.plot)
    rows = [{"daemon": name, "interval_us": interval, **held._asdict()}
            for name, points in results.items() for interval, held in points.items()]
    if options.json:
        print(json.dumps(rows))
        return
    for row in [{key: key for key in rows[0]}, *rows] if rows else []:
        print("{daemon:16}{interval_us:>12}{sessions:>10}{packets_per_second:>20}".format(**row))


if __name__ == "__main__":
    main()
