"""A brief run of each fuzz target. scripts/fuzz runs them at length."""
import re

import pytest

from lab import ROOT, run

TARGETS = sorted(path.name.removesuffix("_fuzzer.cpp") for path in ROOT.glob("tests/fuzz/*_fuzzer.cpp"))


@pytest.mark.parametrize("target", TARGETS)
def test_finds_nothing(target):
    report = run(ROOT / "scripts/fuzz", 3, target, timeout=900).stderr
    assert int(re.search(r"number_of_executed_units: (\d+)", report)[1]) > 100
