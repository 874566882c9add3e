"""bfdxctl capture, read by tshark."""
import re
import signal
import subprocess

import pytest

from bfdx import PORT, Bfdx, session
from devices import ECHO, MODES, TIMERS, assert_holds, at, numbered, start_on_ports
from lab import BUILD, frozen, run, stop, wait_until

FIELDS = ("frame.interface_name", "frame.packet_flags_direction", "ip.src", "udp.dstport", "bfd.sta", "frame.comment")
SECRET = {"type": "simple", "key_id": 1, "key": "opensesame"}


def decoded(path):
    lines = run("tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in FIELDS)).stdout.splitlines()
    return [(name, int(way, 0), source, int(port), comment)
            for name, way, source, port, _, comment in (line.split("\t") for line in lines)]


@pytest.mark.parametrize("mode", MODES)
def test_both_directions_are_captured_with_drop_reasons_and_no_password(lab, mode):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": (mode, theirs)}, session("10.1.0.2", **TIMERS, auth=SECRET))
    ours.ip(*numbered("eth0", 1, 1))
    theirs.ip(*numbered("eth0", 1, 2), "address add 10.1.0.3/24 dev eth0")
    Bfdx(theirs, PORT + session("10.1.0.1", local="10.1.0.2", **TIMERS, auth=SECRET)
         + session("10.1.0.1", local="10.1.0.3", auth=SECRET))
    bfdx.wait("up")
    path = ours.folder / "all.pcapng"
    assert "60 frame(s) captured, 0 skipped" in bfdx.ctl("capture", "--write", path, "--count", 60).stderr
    frames = decoded(path)
    assert len(frames) == 60 and b"sesame" not in path.read_bytes()
    assert set(frames) == {("eth0", 2, "10.1.0.1", 3784, ""), ("eth0", 1, "10.1.0.2", 3784, ""),
                           ("eth0", 1, "10.1.0.3", 3784, "dropped: no-session")}


def test_a_peer_is_picked_with_its_echoes_and_piped_until_interrupted(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": ("af_packet", theirs)}, session("10.1.0.2", **TIMERS, **ECHO)
                          + session(at(1, 2)[1], **TIMERS))
    ours.ip(*numbered("eth0", 1, 1))
    theirs.ip(*numbered("eth0", 1, 2))
    Bfdx(theirs, PORT + session("10.1.0.1", **TIMERS, **ECHO) + session(at(1, 1)[1], **TIMERS))
    bfdx.wait("up", count=2)
    path = ours.folder / "piped.pcapng"
    with path.open("wb") as file:
        process = ours.spawn("capture", BUILD / "bfdxctl", "--socket", bfdx.socket, "capture", "10.1.0.2",
                             "--write", "-", stdout=file)
    wait_until(lambda: path.stat().st_size > 4000, "some frames")
    assert "another capture is running" in bfdx.ctl("capture", "--write", "-", check=False).stderr
    assert stop(process, signal.SIGINT) == 0
    frames = decoded(path)
    assert f"{len(frames)} frame(s) captured" in ours.log("capture")
    assert {source for _, _, source, _, _ in frames} == {"10.1.0.1", "10.1.0.2"}
    assert {(way, port) for _, way, _, port, _ in frames} >= {(1, 3785), (2, 3785)}


def test_a_reader_that_stops_costs_frames_and_no_session(bare_pair):
    pairs = [(f"2001:db8::1:{n:x}", f"2001:db8::2:{n:x}") for n in range(40)]
    bare_pair.ours.add_addresses(*(f"{ours}/64" for ours, _ in pairs))
    bare_pair.theirs.add_addresses(*(f"{theirs}/64" for _, theirs in pairs))
    fast = {"tx": "10ms", "rx": "10ms", "multiplier": 150}
    bfdx = Bfdx(bare_pair.ours, PORT + "".join(session(theirs, local=ours, **fast) for ours, theirs in pairs))
    Bfdx(bare_pair.theirs, PORT + "".join(session(ours, local=theirs, **fast) for ours, theirs in pairs))
    found = bfdx.wait("up", count=40)
    path = bare_pair.ours.folder / "slow.pcapng"
    process = bare_pair.ours.spawn("capture", BUILD / "bfdxctl", "--socket", bfdx.socket, "capture", "--write", path,
                                   stdout=subprocess.DEVNULL)
    wait_until(lambda: path.exists() and path.stat().st_size > 1000, "the capture")
    with frozen(process):
        start = bfdx.sessions()[0]["ctrl_out"]
        wait_until(lambda: bfdx.sessions()[0]["ctrl_out"] > start + 300, "24,000 frames", timeout=30)
        assert_holds(bfdx, found[:2])
    wait_until(lambda: path.stat().st_size > 1_000_000, "the backlog")
    assert stop(process) == 0
    assert int(re.search(r"(\d+) skipped", bare_pair.ours.log("capture"))[1]) > 0 and bfdx.downs() == 0
