"""The workers, the control thread and readers under ThreadSanitizer."""
import os
import re

import pytest

from lab import ROOT, run

BUILD = ROOT / "build-tsan"


@pytest.fixture(scope="module")
def churn():
    if not (BUILD / "build.ninja").exists():
        run("meson", "setup", BUILD, ROOT, "-Db_sanitize=thread", "-Doptimization=0")
    run("ninja", "-C", BUILD, "-j", os.cpu_count(), "tests/tools/thread_churn", timeout=900)
    # This runtime predates the kernel's wider address randomisation.
    return ["setarch", "-R", BUILD / "tests/tools/thread_churn"]


def test_readers_walk_while_sessions_come_move_and_go(churn):
    result = run(*churn, timeout=120)
    counts = {name: int(count) for name, count in re.findall(r"(\w+) (\d+)", result.stdout)}
    assert counts.pop("torn") == 0 and min(counts.values()) >= 500, counts
    assert result.stderr == ""


def test_a_planted_race_is_caught(churn):
    result = run(*churn, "--race", check=False, timeout=120, env={**os.environ, "TSAN_OPTIONS": "halt_on_error=1"})
    assert result.returncode != 0 and "data race" in result.stderr
