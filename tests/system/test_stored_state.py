"""The state directory: earlier releases' files, damaged ones, and kill -9."""
import json
import random
import shutil
import signal
import threading
import time
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import ROOT, stop, wait_until
from snmp_lab import Manager, user

SAMPLES = sorted(path.parent for path in (ROOT / "tests/stored").glob("*/handover.json"))
JOURNALS = ROOT / "tests/stored/format-2-journals"
FILES = ("indexes.json", "sessions.json", "snmp.json", "handover.json")
every_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


def with_sample(host, sample, handover_age=0):
    """Not yet started. The hand-over is dated so many seconds ago, in this boot."""
    bfdx = Bfdx(host, (sample / "config.toml").read_text(), start=False)
    bfdx.state_dir.mkdir()
    for name in FILES:
        shutil.copy(sample / name, bfdx.state_dir)
    if handover_age is not None:
        handover = json.loads((sample / "handover.json").read_text())
        handover.update(boot_id=Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
                        saved_at_ns=time.monotonic_ns() - handover_age * 10**9)
        (bfdx.state_dir / "handover.json").write_text(json.dumps(handover))
    return bfdx


def details(bfdx):
    return [bfdx.ask("show session", index=one["index"]) for one in bfdx.sessions()]


@every_sample
@pytest.mark.quick
def test_a_hand_over_is_resumed_whole(bare_pair, sample):
    bfdx = with_sample(bare_pair.ours, sample)
    bfdx.start()
    expected = json.loads((sample / "expected.json").read_text())
    for found, wanted in zip(details(bfdx), expected, strict=True):
        assert found["ctrl_in"] >= wanted.pop("ctrl_in")
        assert [down["explanation"] for down in found["downs"]] == wanted.pop("downs")
        assert wanted.pop("settings").items() <= found["settings"].items()
        assert {key: found[key] for key in wanted} == wanted
    assert bfdx.ask("show daemon")["faults"] == []


@every_sample
@pytest.mark.parametrize("handover_age", [None, 241], ids=["after a reboot", "after the window"])
@pytest.mark.quick
def test_indexes_added_sessions_and_the_engine_id_open_whole(bare_pair, sample, handover_age):
    bfdx = with_sample(bare_pair.ours, sample, handover_age)
    bfdx.start()
    stored = {one["index"] for one in json.loads((sample / "sessions.json").read_text())["sessions"]}
    expected = [one for one in json.loads((sample / "expected.json").read_text())
                if "config" in one["owners"] or one["index"] in stored]
    for found, wanted in zip(details(bfdx), expected, strict=True):
        assert all(found[key] == wanted[key] for key in ("index", "peer", "port", "vlan", "owners", "auth"))
        assert wanted["settings"].items() <= found["settings"].items() and found["up_count"] == 0
    assert bfdx.ask("add", peer="192.0.2.30")["index"] == 4  # bfdd had it before.

    identity = json.loads((sample / "snmp.json").read_text())
    engine = Manager(bare_pair.ours).get_all(".1.3.6.1.6.3.10.2.1.1.0", ".1.3.6.1.6.3.10.2.1.2.0", who=user("reader"))
    assert list(engine.values()) == [bytes.fromhex(identity["engine_id"]), identity["boots"] + 1]
    assert bfdx.ask("show daemon")["faults"] == [] and not (bfdx.state_dir / "handover.json").exists()


def stored_lines(bfdx, name="sessions.json"):
    return [json.loads(line) for line in (bfdx.state_dir / name).read_text().splitlines()]


@pytest.mark.quick
def test_earlier_formats_are_migrated_whole(bare_pair):
    bfdx = with_sample(bare_pair.ours, SAMPLES[0], handover_age=None)
    bfdx.start()
    bfdx.stop()
    (sessions,), (indexes,) = stored_lines(bfdx), stored_lines(bfdx, "indexes.json")
    assert sessions == {**json.loads((SAMPLES[0] / "sessions.json").read_text()), "version": 2}
    earlier = json.loads((SAMPLES[0] / "indexes.json").read_text())
    assert (indexes["version"], indexes["next"]) == (2, earlier["next"])
    assert [(index, name.split(",")[0]) for index, name in indexes["indexes"]] == [
        (index, name.split(",")[0]) for name, index in earlier["indexes"].items()]


@pytest.mark.parametrize("torn", ["", '{"sessions":[{"owner":"api","index":1'], ids=["whole", "torn"])
@pytest.mark.quick
def test_journals_open_whole(bare_pair, torn):
    bfdx = Bfdx(bare_pair.ours, (JOURNALS / "config.toml").read_text(), start=False)
    bfdx.state_dir.mkdir()
    for name in ("sessions.json", "indexes.json"):
        (bfdx.state_dir / name).write_text((JOURNALS / name).read_text() + torn)
    expected = json.loads((JOURNALS / "expected.json").read_text())
    for _ in ("as it was left by a crash", "and by a stop"):
        bfdx.start()
        for found, wanted in zip(details(bfdx), expected, strict=True):
            assert wanted["settings"].items() <= found["settings"].items()
            assert all(found[key] == wanted[key] for key in wanted.keys() - {"settings"})
        assert {"faults": [], "dormant_sessions": 1}.items() <= bfdx.ask("show daemon").items()
        bfdx.stop()
    assert stored_lines(bfdx, "indexes.json")[-1]["next"] == 9


@pytest.mark.quick
def test_a_change_appends_one_record_to_each_file_and_outlives_kill_9(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"))
    bfdx.ask("add file", text=session("192.0.2.3") + session("192.0.2.4"))
    bfdx.stop()
    bfdx.start()
    tables = stored_lines(bfdx) + stored_lines(bfdx, "indexes.json")
    bfdx.ask("add", peer="192.0.2.5")
    wait_until(lambda: (bfdx.state_dir / "indexes.json").read_text().count("\n") == 2, "the index to be stored")
    assert stored_lines(bfdx, "indexes.json") == [tables[1], {"indexes": [[4, "192.0.2.5,,,0"]], "next": 5}]
    bfdx.ask("set", peer="192.0.2.3", tx="2s")
    bfdx.ask("set", peer="192.0.2.2", tx="10ms")
    for peer in ("192.0.2.4", "192.0.2.2"):
        bfdx.ask("delete", peer=peer)
    first, *changes = stored_lines(bfdx)
    assert first == tables[0] and [len(line["sessions"]) for line in changes] == [1] * 5

    stop(bfdx.process, 9)
    bfdx.start()
    assert [(one["index"], one["settings"]["tx"]) for one in details(bfdx)] == [(1, "50ms"), (2, "2s"), (4, "300ms")]
    bfdx.stop()
    assert [[one["index"] for one in line["sessions"]] for line in stored_lines(bfdx)] == [[2, 4]]


def test_a_dormant_session_outlives_another_that_took_its_index(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT, start=False)
    bfdx.state_dir.mkdir()
    (bfdx.state_dir / "sessions.json").write_text(json.dumps({"version": 1, "sessions": [
        {"owner": "api", "index": 1, "peer": "198.51.100.2", "port": "later0"}]}))
    bfdx.start()
    for command in ("add", "delete"):
        assert bfdx.ask(command, peer="192.0.2.2")["index"] == 1
    stop(bfdx.process, 9)
    bfdx.write_config(PORT + table("[[port]]", name="later*"))
    bfdx.start()
    assert [one["peer"] for one in bfdx.sessions()] == ["198.51.100.2"]


@pytest.mark.parametrize("damage, cause", [
    (lambda text: text[:len(text) // 2], "not valid JSON"),
    (lambda text: "", "not valid JSON"),
    (lambda text: '{"version": 1}', "cannot be used"),
    (lambda text: json.dumps({**json.loads(text), "version": 99}), "format 99 is from a later release"),
], ids=["cut short", "empty", "hollow", "newer"])
def test_files_that_cannot_be_used_are_reported_and_never_overwritten(bare_pair, damage, cause):
    bfdx = with_sample(bare_pair.ours, SAMPLES[0])
    paths = [bfdx.state_dir / name for name in FILES]
    for path in paths:
        path.write_text(damage(path.read_text()))
    before = [path.read_bytes() for path in paths]
    bfdx.start()
    assert len(bfdx.sessions()) == 3
    faults = bfdx.ask("show daemon")["faults"]
    for name in FILES:
        assert any(name in fault and cause in fault for fault in faults), name
    assert "sessions.json" in bfdx.ctl("add", "192.0.2.77", check=False).stderr
    assert "handover.json" in bfdx.ctl("restart", check=False).stderr
    bfdx.reload(bfdx.config_path.read_text().split('poll = "adaptive"\n')[1] + session("192.0.2.78"))
    bfdx.stop()
    assert [path.read_bytes() for path in paths] == before


def test_one_changed_digit_in_a_hand_over_is_noticed(bare_pair):
    bfdx = with_sample(bare_pair.ours, SAMPLES[0])
    path = bfdx.state_dir / "handover.json"
    path.write_text(path.read_text().replace(" 1000000 ", " 1000001 ", 1))
    bfdx.start()
    assert "checksum is wrong" in bfdx.ask("show daemon")["faults"][0] and bfdx.wait("down", "192.0.2.2", timeout=0)


def test_kill_9_at_any_moment_loses_no_change_that_was_confirmed(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + "".join(session(f"2001:db8::{n:x}") for n in range(2, 300)))
    moments = random.Random(1)
    confirmed = {}
    for round_number in range(12):
        killer = threading.Timer(moments.uniform(0.02, 0.3), bfdx.process.kill)
        confirmed[f"2001:db8::{round_number + 1}:0"] = bfdx.ask("add", peer=f"2001:db8::{round_number + 1}:0")["index"]
        killer.start()
        try:
            with bfdx.api() as api:
                for n in range(2000):
                    peer = f"2001:db8::{round_number + 1}:{n + 1:x}"
                    confirmed[peer] = api.ask("add", peer=peer)["index"]
                    if n == 2 and round_number % 2:
                        api.ask("restart")
        except (OSError, json.JSONDecodeError):
            pass
        killer.join()
        assert stop(bfdx.process) == -signal.SIGKILL
        bfdx.start()
        assert bfdx.ask("show daemon")["faults"] == []
        assert confirmed.items() <= {one["peer"]: one["index"] for one in bfdx.sessions()}.items()


def test_what_was_set_on_a_configured_session_ends_with_it(pair):
    auth = {"type": "sha1", "key": "secret"}
    config = PORT + session("192.0.2.2", auth=auth) + session("2001:db8::2")
    bfdx, far = Bfdx(pair.ours, config), Bfdx(pair.theirs, PORT + session("192.0.2.1", auth=auth))
    for peer in ("192.0.2.2", "2001:db8::2"):
        bfdx.ask("set", peer=peer, rx="40ms")
    far.wait("up")
    bfdx.reload(PORT + session("2001:db8::2"))
    assert [one["peer"] for one in bfdx.sessions()] == ["2001:db8::2"]
    far.wait("down", diag=3, ctrl_drop=0)
    bfdx.stop()

    bfdx.write_config(PORT + session("192.0.2.2"))  # The other leaves the file while there is no daemon.
    bfdx.start()
    assert [(one["peer"], one["owners"]) for one in bfdx.sessions()] == [("192.0.2.2", ["config"])]
    bfdx.stop()
    assert json.loads((bfdx.state_dir / "sessions.json").read_text())["sessions"] == []
