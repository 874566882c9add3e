"""scripts/soak passes a sound daemon, and fails one that flaps or grows."""
import importlib
import re
import signal
import socket
import sys
from contextlib import ExitStack

import pytest

from lab import ROOT, run, wait_until


def test_a_short_soak_passes():
    output = run(sys.executable, ROOT / "scripts/soak.py", "--seconds", 8, "--slack-kib", 1024, timeout=120).stdout
    print(output)
    assert output.endswith("No false Down and no growth\n")
    for work in ("sessions added", "SNMP walks", "counter sweeps", "scrapes"):
        assert int(re.search(rf"(\d+) {work}", output)[1]) > 1


def test_its_checks_can_fail(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # The sandbox would take pytest's handlers.
    script = importlib.import_module("soak")
    with script.Sandbox() as sandbox, ExitStack() as held:
        soak = script.Soak(sandbox)
        before = soak.settled_usage()
        assert script.report_growth([before, before]) == []
        assert script.report_growth([before, {**before, "far mbufs": before["far mbufs"] + 257}]) == ["far mbufs"]

        held.enter_context(socket.socket(socket.AF_UNIX)).connect(str(soak.near.bfdx.socket))
        soak.near.reload(soak.fresh_sessions(1000))
        assert script.report_growth([before, soak.settled_usage()]) == ["near memory (KiB)", "near descriptors"]

        soak.check_downs()
        sandbox.ip(soak.far.namespace, "link set eth0 down")
        wait_until(soak.near.false_downs, "a Down")
        with pytest.raises(SystemExit, match="false Downs at the near end"):
            soak.check_downs()
