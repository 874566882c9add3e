"""docs/conformance.md names only tests that exist."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.quick

TESTS = Path(__file__).resolve().parents[1]


def named(pattern):
    page = (TESTS.parent / "docs/conformance.md").read_text()
    names = set(re.findall(f"`({pattern})`", page))
    assert names
    return names


def test_every_googletest_named_exists():
    macro = re.compile(r"^(?:TEST|RC_GTEST)\w*\(\s*(\w+),\s*(\w+)", re.M)
    defined = {
        f"{suite}.{name}"
        for source in TESTS.rglob("*_test.cpp")
        for suite, name in macro.findall(source.read_text())
    }
    assert named(r"[A-Z]\w*\.\w+") - defined == set()


def test_every_system_test_named_exists():
    defined = {
        f"{source.name}::{name}"
        for source in TESTS.glob("system/test_*.py")
        for name in re.findall(r"^def (test_\w+)", source.read_text(), re.M)
    }
    assert named(r"\w+\.py::\w+") - defined == set()
