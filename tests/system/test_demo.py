import re
import signal
import subprocess
import sys
from pathlib import Path

from lab import ROOT, run, wait_until


def namespaces_of(pid):
    return list(Path("/run/netns").glob(f"bfdx-{pid}-*"))


def test_the_demo_measures_a_cut_with_no_false_down():
    output = run(ROOT / "scripts/demo", timeout=900).stdout
    print(output)
    rows = re.findall(r"(\w+): +(\d+) Down after ([\d.]+) to", output)
    assert [(label, int(count)) for label, count, _ in rows] == [("control", 48), ("echo", 16), ("BIRD", 1)]
    assert all(float(row[2]) >= least for row, least in zip(rows, (1.5, 1.5, 500)))
    assert re.findall(r"^ +\d+ .* left +up .* (\S+) +\d+% ", output, re.M) == ["1.5ms"] * 32
    assert re.findall(r"bfdSessState\.1 = INTEGER: (\w+)", output) == ["up", "down", "up"]
    assert output.endswith("False Downs: 0\n")


def test_the_demo_cleans_up_on_ctrl_c():
    demo = subprocess.Popen([sys.executable, ROOT / "scripts/demo.py"], stdout=subprocess.DEVNULL)
    try:
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children")
        wait_until(lambda: len(namespaces_of(demo.pid)) == 3, "its namespaces")
        wait_until(lambda: run("ip", "netns", "pids", f"bfdx-{demo.pid}-bird").stdout, "BIRD")
        wait_until(lambda: "bfdxd" in run("ps", "-o", "comm=", "--ppid", demo.pid, check=False).stdout, "bfdxd")
        started = children.read_text().split()
    finally:
        demo.send_signal(signal.SIGINT)
    assert demo.wait(timeout=15) == 130
    assert namespaces_of(demo.pid) == []
    assert [pid for pid in started if Path(f"/proc/{pid}").exists()] == []
