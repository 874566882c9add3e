"""Runs bfdx-bench for each table of the worker loop in docs/performance.md, and prints them as Markdown."""
import argparse
import json
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from namespaces import BUILD

Figures = dict[str, Any]

# Each with whether the first release can run it.
KINDS = {"": True, "--sessions 100000": True, "--sessions 1000000": False, "--ipv6": False, "--vlan": False,
         "--multihop": False, "--micro": False, "--echo": True, "--auth simple": True, "--auth md5": False,
         "--auth sha1": True, "--auth null": False, "--auth meticulous-md5": True, "--auth meticulous-sha1": True,
         "--reflector": False, "--cpus 0,1 --sessions 20000": False}
WIRE_BITS = 8 * (66 + 24)  # An IPv4 frame, with its FCS, preamble and gap.
LINE_RATES = {f"{gigabits} GbE": gigabits * 1e3 / WIRE_BITS for gigabits in (10, 25, 40)}
MPPS_OF_A_SESSION = 1 / (0.865 * 500)


class Bench:
    """Runs this build and, where one is given, an earlier release, by turns."""

    def __init__(self, earlier: Path | None, rounds: int) -> None:
        self.earlier = earlier
        self.rounds = rounds

    @staticmethod
    def once(words: str, program: Path = BUILD / "bfdx-bench") -> Figures:
        print(program, words, file=sys.stderr)
        done = subprocess.run([str(program), "--json", *words.split()], capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"bfdx-bench {words}: {done.stderr.strip().splitlines()[-1]}")
        figures: Figures = json.loads(done.stdout)
        return figures

    def repeat(self, words: str) -> list[Figures]:
        return [self.once(words) for _ in range(self.rounds)]

    def by_turns(self, words: str, compare: bool = True) -> tuple[list[Figures], list[Figures]]:
        if not (compare and self.earlier):
            return self.repeat(words), []
        pairs = [(self.once(words), self.once(words, self.earlier)) for _ in range(self.rounds)]
        return [new for new, _ in pairs], [old for _, old in pairs]


def median(runs: Iterable[Figures], *keys: str) -> float:
    values: list[Any] = list(runs)
    for key in keys:
        values = [value[key] for value in values]
    return float(statistics.median(values))


def relative(new: list[Figures], old: list[Figures], key: str) -> str:
    """The median over pairs of neighbouring runs, since the host's speed drifts."""
    ratios = [ours[key] / theirs[key] for ours, theirs in zip(new, old) if theirs[key]]
    return f"{statistics.median(ratios):.2f}" if ratios else ""


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("| " + " | ".join(heads) + " |\n|---|" + "--:|" * (len(heads) - 1))
    for row in rows:
        print("| " + " | ".join(row) + " |")
    print()


def cost(bench: Bench, _: argparse.Namespace) -> None:
    def row(kind: str, comparable: bool) -> list[str]:
        new, old = bench.by_turns(f"throughput --time 120ms {kind}", comparable)
        prefix = "reflector_" if kind == "--reflector" else ""
        return [f"`{kind}`" if kind else "None", f"{median(new, 'mpps'):.1f}",
                f"{median(new, prefix + 'ns_per_pair'):.0f}", f"{median(new, prefix + 'ratio_to_floor'):.1f}",
                f"{median(new, 'ratio_to_plain'):.2f}" if "ratio_to_plain" in new[0] else "",
                relative(new, old, "ns_per_pair")]

    print_table(["Arguments", "Mpps each way", "ns a pair", "To the floor", "To plain", "To the earlier release"],
                (row(*kind) for kind in KINDS.items()))


def capacity(bench: Bench, _: argparse.Namespace) -> None:
    slow, earlier_slow = bench.by_turns("capacity --interval 500us --time 300ms")
    fast, earlier_fast = bench.by_turns("capacity --interval 50us --time 300ms")
    sessions = round(median(earlier_slow or slow, "sessions") / 4) * 2
    late, earlier_late = bench.by_turns(f"detect --sessions {sessions} --time 2s")

    def row(name: str, new: list[Figures], old: list[Figures], *keys: str) -> list[str]:
        return [name, f"{median(new, *keys):,g}", f"{median(old, *keys):,g}" if old else ""]

    print_table(["Measure", "This build", "The earlier release"], [
        row("Sessions held at 500 µs", slow, earlier_slow, "sessions"),
        row("Sessions held at 50 µs", fast, earlier_fast, "sessions"),
        *(row(f"Lateness of a Down with {sessions:,} at 500 µs: {share}, µs", late, earlier_late,
              "lateness_us_outside_stalls", share) for share in ("median", "p99"))])
    print("Runs with a false, early or missed Down:",
          sum(any(run[f"{kind}_downs"] for kind in ("false", "early", "missed")) for run in late), end="\n\n")


def sweep(bench: Bench, cpus: str, loads: Iterable[float]) -> list[Figures]:
    """Stops at the first load that the workers cannot send on time."""
    points = []
    for mpps in loads:
        sending = round(mpps / MPPS_OF_A_SESSION)
        silenced = min(sending // 2, 1400)  # About so many are on their way back at any time.
        try:
            figures = bench.once(f"detect {cpus} --sessions {sending + silenced} --time 2s")
        except RuntimeError:
            break
        if figures["mpps"] < 0.9 * mpps or not figures["lateness_us_outside_stalls"]["count"]:
            break
        points.append(figures)
    return points


def lateness(bench: Bench, options: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    loads = sorted([2, 7, 21, 28, 42, 49, *LINE_RATES.values()])
    series = {"one worker": sweep(bench, "", loads), "two workers": sweep(bench, "--cpus 0,1", loads)}
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for colour, (name, points) in enumerate(series.items()):
        for share, style in (("p99", "o-"), ("median", ".--")):
            axes.semilogy([point["mpps"] for point in points],
                          [point["lateness_us_outside_stalls"][share] for point in points], style,
                          color=f"C{colour}", label=f"{name}, {share}")
    for name, mpps in LINE_RATES.items():
        axes.axvline(mpps, color="grey", linestyle=":")
        axes.text(mpps - 0.4, 0.98, name, transform=axes.get_xaxis_transform(), ha="right", va="top")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="million packets a second, each way", ylabel="µs late, outside stalls", xlim=(0, 60),
             ylim=(1, 1000), title="A Down at 500 µs x 3, over an in-memory ring")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(options.plot, dpi=90)
    print_table(["Workers", "Sessions", "Mpps", "Median, µs", "p99, µs", "Downs timed", "False Downs"], (
        [str(point["workers"]), f"{point['sessions']:,}", f"{point['mpps']:.1f}",
         *(f"{point['lateness_us_outside_stalls'][key]:g}" for key in ("median", "p99", "count")),
         str(point["false_downs"])] for points in series.values() for point in points))


def budget(bench: Bench, _: argparse.Namespace) -> None:
    rows = []
    for _round in range(bench.rounds):
        held = bench.once("capacity --interval 2ms --time 300ms")["sessions"]
        limited = bench.once(f"overload --interval 2ms --sessions {held * 3 // 2} --time 8s")
        rows.append([f"{held:,}", f"{limited['at_full_speed']:,}", f"{limited['at_full_speed'] / held:.0%}",
                     f"{limited['load_percent']:.0f}%"])
    print_table(["Held with no budget", "At full speed with one", "Share", "Load"], rows)
    tenfold = bench.once(f"overload --interval 2ms --sessions {10 * limited['at_full_speed']} --time 30s")
    keys = ["sessions", "up", "behind_their_rate", "first_sessions_downs", "false_downs"]
    print_table(keys, [[f"{tenfold[key]:,}" for key in keys]])


def mass_failure(bench: Bench, _: argparse.Namespace) -> None:
    def row(words: str) -> list[str]:
        runs = bench.repeat(f"detect --interval 2ms --time 2s {words}")
        return [f"`{words}`", f"{median(runs, 'latest_verdict_us', 'median') / 1e3:.2f}",
                f"{median(runs, 'recovery_ms', 'median'):.0f}",
                str(sum(run["false_downs_outside_stalls"] for run in runs))]

    print_table(["Arguments", "The last Down is late by, ms", "Recovery, ms", "False Downs outside stalls"],
                map(row, ["--sessions 20000 --together 10000",
                          "--far-end --cpus 0,1 --sessions 20000 --together 10000"]))


def floods(bench: Bench, _: argparse.Namespace) -> None:
    def row(kind: str) -> list[str]:
        runs = bench.repeat(f"detect --interval 2ms --far-end --cpus 0,1 --sessions 4000 --time 2s --flood {kind}")
        return [f"`{kind}`", f"{median(runs, 'flood_mpps'):.0f}",
                *(f"{median(runs, 'lateness_us_outside_stalls', share) / 1e3:.2f}" for share in ("median", "p99")),
                str(sum(run["false_downs_outside_stalls"] for run in runs))]

    print_table(["Flood", "Mpps", "Median, ms", "p99, ms", "False Downs outside stalls"],
                map(row, ["strangers", "unknown", "forged", "polls"]))


TABLES: dict[str, Callable[[Bench, argparse.Namespace], None]] = {
    table.__name__.replace("_", "-"): table for table in (cost, capacity, lateness, budget, mass_failure, floods)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark loop", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--earlier", type=Path, metavar="PROGRAM", help="another release's bfdx-bench, to compare with")
    parser.add_argument("--rounds", type=int, default=5, choices=range(1, 100), metavar="N")
    parser.add_argument("--plot", type=Path, default=Path("lateness.png"))
    options = parser.parse_args()
    for name in options.tables:
        print(f"## {name}\n")
        try:
            TABLES[name](Bench(options.earlier, options.rounds), options)
        except RuntimeError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
