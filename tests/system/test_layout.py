"""Includes point one way."""
import re

import pytest

from lab import ROOT

pytestmark = pytest.mark.quick

# Each may include itself and those before it.
LAYERS = ["dataplane/os", "dataplane/protocol", "dataplane/status", "dataplane/engine", "dataplane/port", "mibexport",
          *(f"control/{name}" for name in "base model config host registry api routing snmp metrics restart".split()),
          "control/daemon", "control/cli"]


def rank(path):
    return next(number for number, layer in enumerate(LAYERS) if path.startswith(layer + "/"))


def test_no_file_includes_one_of_a_higher_layer():
    sources = [path for top in ("dataplane", "mibexport", "control") for path in (ROOT / top).rglob("*")
               if path.suffix in (".h", ".cpp")]
    includes = [(str(path.relative_to(ROOT)), header) for path in sources
                for header in re.findall(r'^#include "(\w+/.*)"', path.read_text(), re.M)]
    assert len(includes) > 300
    assert [(source, header) for source, header in includes if rank(header) > rank(source)] == []
