"""Walks and notifications with 10,000 sessions."""
import json

import pytest

from bfdx import Bfdx, session, table
from lab import BUILD, wait_until
from snmp_lab import Manager, Snmptrapd, column, serving, snmp_section

SESSIONS = 10_000

pytestmark = pytest.mark.alone


def test_a_bulk_walk_keeps_pace_with_an_idle_handler(lab):
    report = lab.host("bench").run(BUILD / "tests/snmp-walk-bench").stdout
    print(report)
    lines = map(json.loads, report.splitlines())
    ratios = {line["sessions"]: line["ratio_to_idle_handler"] for line in lines}
    assert ratios[10_000] >= 2 / 3 and ratios[100_000] >= 2 / 3


def both_ends(host, count):
    """One daemon runs both ends of each session, on eth0 and eth1."""
    macs = {port: host.mac(port) for port in ("eth0", "eth1")}
    config = [table("[[port]]", name=port) for port in macs]
    for number in range(count // 2):
        a, b = (f"10.{side + 2 * (number >> 16)}.{number >> 8 & 255}.{number & 255}" for side in (1, 2))
        timers = {"tx": "500ms", "rx": "500ms", "multiplier": 4}
        config += [session(b, local=a, port="eth0", peer_mac=macs["eth1"], **timers),
                   session(a, local=b, port="eth1", peer_mac=macs["eth0"], **timers)]
    return "".join(config)


@pytest.mark.parametrize("mode", ["own", "agentx"])
def test_a_walk_causes_no_down_and_a_mass_failure_few_traps(lab, mode):
    host = lab.host("ours")
    wire = lab.wire(host, host, "eth0", "eth1")
    snmp, traps = Manager(host), Snmptrapd(host)
    bfdx = serving(Bfdx(host, both_ends(host, SESSIONS) + snmp_section(mode, host)))
    bfdx.wait("up", count=SESSIONS, timeout=60, detect_time_us=2_000_000)

    # Each value costs a round trip through AgentX.
    values = snmp.walk("bfdSessTable" if mode == "own" else "bfdSessState")
    assert list(column(values, "bfdSessState").values()) == [4] * SESSIONS
    assert bfdx.downs() == 0

    snmp.set(*((name, "i", 1) for name in (
        "bfdNotificationsEnable.0", "bfd02SessNotificationsEnable.0", "bfd05SessNotificationsEnable.0")))
    wire.cut()
    wait_until(lambda: snmp.get(f"bfdSessState.{SESSIONS}") == 2, "the last session to fail")
    bfdx.wait("down", count=SESSIONS)
    lost = traps.wait("bfdxNotificationsWereLost")[0][0]
    assert lost == ("bfdxNotificationsLost.0", snmp.get("bfdxNotificationsLost.0"))
    received = [name for name, _ in traps.all() if name.startswith("bfd")]
    assert len(received) == snmp.get("bfdxNotificationsSent.0") < 1000
    assert {"bfdSessDown", "bfd02SessDown", "bfd05SessDown"} <= set(received)
