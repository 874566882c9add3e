"""A brief run of each fuzz target. scripts/fuzz runs them at length."""
import os
import re
import shutil

import pytest

from lab import ROOT, run

TARGETS = sorted(path.name.removesuffix("_fuzzer.cpp") for path in ROOT.glob("tests/fuzz/*_fuzzer.cpp"))


@pytest.mark.parametrize("target", TARGETS)
def test_finds_nothing(target):
    shutil.rmtree(ROOT / "build-fuzz/brief" / target, ignore_errors=True)
    report = run(ROOT / "scripts/fuzz", 3, target, timeout=900,
                 env={**os.environ, "CORPUS": "build-fuzz/brief"}).stderr
    # How many inputs it tries depends on the machine. That some reach new code shows that it is instrumented.
    assert int(re.search(r"new_units_added: +(\d+)", report)[1]) > 0
