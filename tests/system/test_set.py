"""`set`, and a SET through SNMP, on a session that FRR owns."""
import json

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import wait_until
from routers import OURS, THEIRS, FrrRouter
from snmp_lab import Manager, own_agent

pytestmark = pytest.mark.quick

PEER = THEIRS.address
FRRS = ("1s", "1s", 5)


def timers(bfdx):
    settings = bfdx.session(PEER)["settings"]
    return settings["tx"], settings["rx"], settings["multiplier"]


def await_frr(bfdx):
    wait_until(lambda: [one for one in bfdx.sessions(peer=PEER) if one["owners"] != ["api"]], "bfdd's session")


def test_only_what_is_named_changes(bare_pair):
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start_bfdd(f"bfd\npeer {PEER} interface eth0\ntransmit-interval 1000\nreceive-interval 1000\n"
                   "detect-multiplier 5\n")
    far = Bfdx(bare_pair.theirs, PORT + session(OURS.address))
    bfdx = Bfdx(bare_pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket) + own_agent(), start=False)
    bfdx.state_dir.mkdir()  # With what an earlier release's `set` stored.
    (bfdx.state_dir / "sessions.json").write_text(json.dumps({"version": 1, "sessions": [
        {"owner": "api", "index": 1, "peer": PEER, "port": "eth0", "description": "old"}]}))
    bfdx.start()
    await_frr(bfdx)
    assert timers(bfdx) == FRRS
    bfdx.ctl("delete", PEER)
    far.wait("up", detect_time_us=5_000_000)

    done = bfdx.ctl("set", PEER, "--description", "uplink")
    assert (done.stdout.splitlines()[1:], done.stderr) == (["  description  -  ->  uplink"], "")
    assert timers(bfdx) == FRRS
    assert bfdx.json("set", PEER, "--tx", "500ms")["changes"] == [{"key": "tx", "before": "1s", "after": "500ms"}]
    assert timers(bfdx) == ("500ms", "1s", 5)

    overruled = bfdx.ctl("set", PEER, "--rx", "3s")
    assert "warning: rx is 1s and not 3s, because of " in overruled.stderr and "--override" in overruled.stderr
    assert bfdx.ctl("set", PEER, "--override", "--tx", "2s").stderr == ""
    assert timers(bfdx) == ("2s", "1s", 5)
    far.wait("up", detect_time_us=10_000_000, down_count=0)

    bfdx.ctl("restart")
    assert timers(bfdx) == ("2s", "1s", 5)
    bfdx.ctl("set", PEER, "--no-override")
    assert timers(bfdx) == FRRS
    bfdx.ctl("delete", PEER)

    Manager(bare_pair.ours).set(("bfdSessAdminStatus.1", "i", 2))
    bfdx.wait("admin-down")
    assert timers(bfdx) == FRRS


def test_an_override_and_an_added_sessions_defaults_outlive_a_stop_and_a_restart(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + session(PEER))
    bfdx.ctl("set", PEER, "--override", "--tx", "1s", "--multiplier", "20")
    bfdx.ctl("add", "192.0.2.3")
    bfdx.stop()
    bfdx.start()
    bfdx.ctl("restart")
    assert timers(bfdx) == ("1s", "50ms", 20)
    with bfdx.api() as client:
        client.ask("claim", peer="192.0.2.3", tx="2s")
        assert bfdx.session("192.0.2.3")["settings"]["tx"] == "300ms"
    bfdx.ctl("set", PEER, "--unset", "tx")
    assert timers(bfdx) == ("50ms", "50ms", 20)
