"""Holds what an agent serves against the published modules and the docs."""
import os
import re
from xml.etree import ElementTree

import pytest

from lab import ROOT, SHARED, run, wait_until
from snmp_lab import PLAIN

IETF = SHARED / "mibs"
needs_ietf_mibs = pytest.mark.skipif(not IETF.is_dir(), reason="../shared/mibs is absent")

# These move between two reads of a running system.
LIVE = re.compile(r"Pkt|Frames|Worker|Gap|Elapsed|EstablishedTime|TimeRem|TotalMessages|Updates"
                  r"|PrefixCounters(Out|Prefixes|Withdraws)")


def smi(tool, *words):
    return run(tool, *words, env={**os.environ, "SMIPATH": str(IETF)})


def accessible_objects(module):
    """Name -> OID and the name of its table."""
    tree = ElementTree.fromstring(smi("smidump", "-k", "-f", "xml", module).stdout)
    groups = [(None, tree.iter("scalar"))]
    groups += [(each.get("name"), each.iter("column")) for each in tree.iter("table")]
    return {node.get("name"): (node.get("oid"), table) for table, nodes in groups for node in nodes
            if node.findtext("access") != "noaccess"}


def documented_absences(daemon):
    """The names in the docs' table of absent objects, in the rows for all daemons and for this one."""
    section = (ROOT / "docs/snmp.md").read_text().split("## Absent objects")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("|")]
    cells = [row[2] for row in rows if row[1].strip() in ("all", daemon)]
    names = set(re.findall(r"`(\w+)`", " ".join(cells)))
    twinned = re.findall(r"`bgp4?(\w+)`", " ".join(cell for cell in cells if "twins" in cell))
    return names | {f"bgpV2{name}" for name in twinned}


def check_against(module, root, manager, daemon=None):
    """No value has the wrong type, and each object is served or documented as absent, but not both."""
    mibs = f"{IETF}:{ROOT / 'mibs'}"
    text = manager.run("snmpwalk", root, mibs=mibs, output=["-Os"]).stdout
    assert "Wrong Type" not in text
    served = set(re.findall(r"^(\w+)\.\S.* = ", text, re.MULTILINE))
    defined = accessible_objects(module)
    absent = documented_absences(daemon)
    assert served == {name for name, (_, table) in defined.items() if not {name, table} & absent}
    # The generated names are the module's own.
    assert {name.split(".")[0] for name in manager.walk(root)} == served


def check_walks_agree(manager, root):
    """snmpwalk and snmpbulkwalk fail by themselves on an OID that does not rise."""
    def steady(values):
        return [(name, None if LIVE.search(name) else value) for name, value in values.items()]

    def read_while_nothing_changes():
        walked = manager.walk(root, tool="snmpwalk")
        assert walked
        names, got = list(walked), {}
        for start in range(0, len(names), 100):
            got.update(manager.get_all(*names[start:start + 100], output=[*PLAIN, "-Ir"]))
        others = [got, manager.walk(root), manager.walk(root, output=[*PLAIN, "-Cr7"])]
        # A routing daemon may still be converging. The same tool, before and after, shows whether it was.
        return steady(manager.walk(root, tool="snmpwalk")) == steady(walked) and (walked, others)

    walked, others = wait_until(read_while_nothing_changes, "the tables to stand still")
    for other in others:
        assert steady(other) == steady(walked)
