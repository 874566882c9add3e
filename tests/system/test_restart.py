"""bfdxctl restart: no peer and no routing daemon notices."""
import json
import os
import shutil
import signal
import socket
import subprocess
import time
from ipaddress import IPv4Address

import pytest

from bfdx import PORT, Bfdx, session, silence_but_for_stalls, table
from lab import BUILD, stop, threads, wait_until
from peers import Bird, Frr, bird_bfd, frr_bfd
from routers import OURS, THEIRS, BirdRouter
from scripted_peer import UP, ScriptedPeer
from snmp_lab import Manager, own_agent
from test_consumer_bird import Network as BirdNetwork
from test_consumer_frr import Network as FrrNetwork
from test_snmp_edit import ADMIN_DOWN, VOLATILE, creation

KEPT = ("index", "peer", "local", "local_discr", "remote_discr", "up_count", "down_count", "owners",
        "tx_interval_us", "detect_time_us")
AUTH_TYPES = ("simple", "md5", "meticulous-md5", "sha1", "meticulous-sha1")


def identities(bfdx):
    return [{key: one[key] for key in KEPT} for one in bfdx.sessions()]


def restart(bfdx, *words):
    result = bfdx.json("restart", *words)
    assert result["unanswered"] == [] and bfdx.process.poll() is None
    return result


def refusal(bfdx, *words):
    result = bfdx.ctl("restart", *words, check=False)
    assert result.returncode == 1
    return result.stderr


def many_sessions(end, peer_mac, count):
    """A third are authenticated, and a quarter echo at one end or the other."""
    text = ""
    for n in range(count):
        keys = {"auth": {"type": AUTH_TYPES[n % 5], "key_id": 1, "key": f"key {n}"}} if n % 3 == 0 else {}
        if n % 8 == end:
            keys["echo_tx"] = "100ms"
        ours, theirs = (str(IPv4Address("10.0.0.1") + (side << 16) + n) for side in (end, 1 - end))
        text += session(theirs, local=ours, peer_mac=peer_mac, tx="100ms", rx="100ms", echo_rx="100ms", **keys)
    return text


def exclusive_port(host):
    """DPDK's af_packet driver stands for the NIC. The host's addresses are on our TAP alone."""
    host.sysctl("net.ipv4.conf.all.arp_ignore=1", "net.ipv6.conf.eth0.disable_ipv6=1")
    host.ip("address flush dev eth0")
    # The kernel sees that interface's frames too, which it would not those of a real device.
    host.run("nft", "table netdev deaf { chain in { type filter hook ingress device eth0 priority 0; drop; }; }")
    return table("[[port]]", name="wan", vdev="net_af_packet0,iface=eth0,framecnt=4096")


def echoing(daemon):
    return {one["index"]: one["echo_in"] for one in daemon.sessions() if one["echo_out"]}


@pytest.mark.parametrize("mode", ["af_packet", "exclusive"])
def test_ten_restarts_with_a_thousand_sessions(bare_pair, mode):
    ours, theirs = bare_pair.ours, bare_pair.theirs
    port = exclusive_port(ours) if mode == "exclusive" else PORT
    bfdx = Bfdx(ours, port + many_sessions(0, theirs.mac(), 1000))
    far = Bfdx(theirs, PORT + many_sessions(1, ours.mac(), 1000))
    if mode == "exclusive":
        ours.add_addresses("192.0.2.1/24", interface="wan")
    tap_before = ours.link("wan" if mode == "exclusive" else "eth0")

    def settled(daemon):
        found = daemon.sessions()
        return (all(one["state"] == "up" and one["detect_time_us"] in (1_000_000, 10_000_000) for one in found)
                and sum(one["tx_interval_us"] == 1_000_000 for one in found) == 125
                and sum(one["detect_time_us"] == 10_000_000 for one in found) == 125)

    wait_until(lambda: settled(bfdx) and settled(far), "every session on its timers", timeout=30)
    before = identities(bfdx), identities(far)
    descriptors = []
    for _ in range(10):
        sent = [one["ctrl_out"] for one in bfdx.sessions()]
        assert restart(bfdx)["sessions"] == 1000
        assert all(one["ctrl_out"] > old for one, old in zip(bfdx.sessions(), sent))
        assert far.downs() == 0
        descriptors.append(len(os.listdir(f"/proc/{bfdx.process.pid}/fd")))

    wait_until(lambda: (identities(bfdx), identities(far)) == before, "the same sessions on the same timers")
    for daemon in (bfdx, far):
        echoes = echoing(daemon)
        assert len(echoes) == 125
        wait_until(lambda: all(count > echoes[index] for index, count in echoing(daemon).items()), "echoes")
    assert max(descriptors) - min(descriptors) <= 2  # A client or two may not yet be closed.
    assert not any(reason.startswith("auth") for reason in far.drops())
    assert ours.link(tap_before["ifname"]) == tap_before
    theirs.run("ping", "-c", 1, "192.0.2.1")
    bfdx.stop()
    far.wait("down", diag=3)


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
@pytest.mark.quick
def test_bird_sees_no_down_and_failures_are_detected_in_time_afterwards(pair, driver):
    auth = {"type": "meticulous-sha1", "key_id": 1, "key": "secret"}
    bfdx = Bfdx(pair.ours, table("[[port]]", name="eth0", driver=driver) + session("192.0.2.2", auth=auth)
                + session("2001:db8::2", auth=auth, multihop=True, local="2001:db8::1"))
    bird = Bird(pair.theirs, bird_bfd(
        "192.0.2.1", "2001:db8::1 local 2001:db8::2 multihop",
        options='interval 50 ms; multiplier 10; authentication meticulous keyed sha1; password "secret" { id 1; };'))
    bfdx.wait("up", count=2, detect_time_us=500_000)
    for _ in range(2):
        restart(bfdx)
        bfdx.wait("up", detect_time_us=500_000, down_count=0, timeout=0)
    assert [one["timeout"] for one in bird.bfd_sessions().values()] == [0.5, 0.5] and bird.downs() == 0
    pair.wire.cut()
    bfdx.wait("down", diag=1, timeout=3)


def test_frr_sees_no_down_with_echoes_both_ways(pair):
    pair.theirs.forward()
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2", echo_tx="50ms", echo_rx="50ms"))
    frr = Frr(pair.theirs)
    frr.start("bfdd", frr_bfd("192.0.2.1 local-address 192.0.2.2 interface eth0"))
    frr.start_echoes()

    def await_echoes():
        before = bfdx.session()
        wait_until(lambda: all(bfdx.session()[key] > before[key] + 3 for key in ("echo_in", "echo_looped")), "echoes")

    bfdx.wait("up")
    for _ in range(2):
        await_echoes()
        restart(bfdx)
    await_echoes()
    assert frr.json("bfdd", "show bfd peers counters json")[0]["session-down"] == bfdx.downs() == 0


def test_frrs_bgp_and_ldp_are_not_reset_and_still_hear_of_a_failure(pair):
    net = FrrNetwork(pair)
    before = net.ldp_connection(), identities(net.bfdx), net.far_bfd.downs()
    for _ in range(3):
        restart(net.bfdx)
        assert net.bgp_hears() == "Up"
    time.sleep(4)  # bfdd would take three seconds to give up on a lost data plane.
    net.settle()
    assert (net.ldp_connection(), identities(net.bfdx), net.far_bfd.downs()) == before and net.bgp_resets() == 0
    assert [row["lingering"] for row in net.bfdx.ask("show consumers")] == [0, 0]
    closings = net.far.ldp_closings()
    pair.wire.cut_bfd()
    wait_until(lambda: net.bgp_resets() == 1 and net.far.ldp_closings() > closings, "BGP and LDP to go down", timeout=3)


def test_bgp_through_an_exclusive_ports_tap_stays_up(pair):
    far = BirdRouter(pair.theirs, THEIRS, bird_bfd(OURS.address))
    pair.theirs.run("ethtool", "-K", "eth0", "tx", "off")  # A real NIC would get finished checksums.
    bfdx = Bfdx(pair.ours, exclusive_port(pair.ours) + session(THEIRS.address))
    pair.ours.add_addresses("192.0.2.1/24", interface="wan")
    near = BirdRouter(pair.ours, OURS)
    near.wait_bgp()
    bfdx.wait("up", detect_time_us=500_000)
    restart(bfdx)
    restart(bfdx)
    pair.theirs.run("ping", "-c", 1, OURS.address)
    assert (near.times_established(), near.bgp()["BGP state"], far.downs()) == (1, "Established", 0)
    assert "carrier lost" not in bfdx.log()


def test_a_failed_path_stays_failed_and_its_downs_are_remembered(pair):
    net = BirdNetwork(pair)
    pair.wire.cut_bfd()
    wait_until(net.disabled, "the protocol to be disabled")
    downs = [(one["diag"], one["explanation"]) for one in net.bfdx.session()["downs"]]
    restart(net.bfdx)
    assert [(one["diag"], one["explanation"]) for one in net.bfdx.session()["downs"]] == downs != []
    net.bird.configure(net.bird.config)  # Which enables it.
    wait_until(net.disabled, "bfdx to disable it again", timeout=3)
    pair.wire.restore()
    net.bird.wait_bgp()


@pytest.mark.quick
def test_the_config_on_disk_takes_effect_and_every_owner_keeps_its_sessions(lab, pair):
    ours, theirs, snmp = pair.ours, pair.theirs, Manager(pair.ours)
    lab.veth(ours, theirs, "eth1", "eth1")
    ours.add_addresses("198.51.100.1/24", interface="eth1")
    theirs.add_addresses("198.51.100.2/24", interface="eth1")
    second = table("[[port]]", name="eth1")
    far = Bfdx(theirs, PORT + second + session("192.0.2.1", port="eth0") + session("2001:db8::1", port="eth0")
               + session("198.51.100.1", port="eth1"))
    stays = session("192.0.2.2", port="eth0")
    bfdx = Bfdx(ours, second + PORT + stays + session("2001:db8::2", port="eth0")
                + session("198.51.100.2", port="eth1") + own_agent())
    bfdx.ask("add", peer="192.0.2.7", port="eth0")
    snmp.set(*creation(40, "C0000208", StorageType=VOLATILE))
    far.wait("up", count=3, detect_time_us=500_000)

    bfdx.daemon["stall_grace"] = "100ms"
    bfdx.write_config(PORT + stays + session("192.0.2.9") + own_agent())
    with bfdx.api() as program:
        program.ask("claim", peer="192.0.2.6", port="eth0")
        restart(bfdx)
    assert {one["peer"]: one["owners"] for one in bfdx.sessions()} == {
        "192.0.2.2": ["config"], "192.0.2.6": ["client"], "192.0.2.7": ["api"], "192.0.2.8": ["snmp"],
        "192.0.2.9": ["config"]}
    assert snmp.get("bfdSessStorageType.40") == VOLATILE
    far.wait("up", "192.0.2.1", down_count=0)
    for gone in ("2001:db8::1", "198.51.100.1"):
        far.wait("down", gone, diag=3)
        assert far.session(gone)["downs"][0]["administrative"]

    snmp.set(("bfdAdminStatus.0", "i", ADMIN_DOWN))
    bfdx.wait("admin-down")
    restart(bfdx)
    assert snmp.get("bfdAdminStatus.0") == ADMIN_DOWN and bfdx.wait("admin-down", timeout=0)


class Installed:
    """A bfdxd that was started from a path whose file a test can replace, and that is Up with a peer."""

    def __init__(self, pair, detection_us=500_000, **keys):
        self.program = pair.ours.folder / "bfdxd"
        self.program.symlink_to(BUILD / "bfdxd")
        self.far = Bfdx(pair.theirs, PORT + session("192.0.2.1", **keys))
        self.bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2", **keys), start=False)
        self.detection_us = detection_us
        self.bfdx.start(self.program)
        self.assert_undisturbed()

    def install(self, script):
        self.program.unlink()
        self.program.write_text(f"#!/bin/sh\n{script}\n")
        self.program.chmod(0o755)

    def install_wrapper(self, action):
        """The new program does `action` when it is executed for good, and then becomes bfdxd."""
        self.install(f'case "$*" in *--check-restart*) ;; *) {action} ;; esac\nexec {BUILD}/bfdxd "$@"')

    def assert_undisturbed(self):
        for daemon in (self.bfdx, self.far):
            daemon.wait("up", detect_time_us=self.detection_us, down_count=0)

    def restart_in_background(self):
        return self.bfdx.host.spawn("bfdxctl", BUILD / "bfdxctl", "--socket", self.bfdx.socket, "restart")


def test_it_executes_the_file_at_its_path_with_the_same_process_and_cpus(pair):
    net = Installed(pair)
    pid, workers = net.bfdx.process.pid, [one["cpu"] for one in net.bfdx.ask("show workers")]
    net.program.unlink()
    shutil.copy(BUILD / "bfdxd", net.program)
    assert "1 session(s) resumed" in net.bfdx.ctl("restart").stdout
    assert os.readlink(f"/proc/{pid}/exe") == str(net.program) and net.bfdx.ask("show daemon")["pid"] == pid
    assert [one["cpu"] for one in net.bfdx.ask("show workers")] == workers

    net.install_wrapper("sleep 2")  # Four times the detection time.
    assert restart(net.bfdx)["absent_us"] > 2_000_000
    net.assert_undisturbed()
    assert not (net.bfdx.state_dir / "handover.json").exists()


def test_a_successor_that_could_not_take_over_is_refused_before_any_peer_hears(pair):
    net = Installed(pair)
    bfdx = net.bfdx
    for config, daemon, cause in [
        (PORT + "[[session]]\npeeer = 1\n", {}, 'did you mean "peer"'),
        (table("[[port]]", name="eth9"), {}, "no such interface"),
        (PORT, {"workers": [1000]}, "CPU 1000"),
        (PORT, {"state_dir": str(pair.ours.folder)}, "state_dir needs a stop"),
        (PORT, {"max_sessions": 4_000_000}, "max_sessions this far"),
    ]:
        bfdx.config_path.write_text(table("[daemon]", **{**bfdx.daemon, **daemon}) + config)
        assert cause in refusal(bfdx)
    net.install("exit 0")
    assert "not a working bfdxd" in refusal(bfdx)
    net.program.unlink()
    assert "cannot execute" in refusal(bfdx)
    assert "stretching" not in bfdx.log()
    net.assert_undisturbed()


def test_the_old_program_goes_on_if_the_new_one_vanishes_or_the_hand_over_cannot_be_written(pair):
    net = Installed(pair)
    obstacle = net.bfdx.state_dir / "handover.json.new"
    obstacle.mkdir()
    assert "cannot write" in refusal(net.bfdx)
    net.assert_undisturbed()
    obstacle.rmdir()
    net.install(f'rm "$0"\nexec {BUILD}/bfdxd "$@"')
    assert "cannot execute" in refusal(net.bfdx)
    net.assert_undisturbed()


def test_a_restart_that_is_given_up_puts_back_the_sessions_of_a_port_that_was_to_go(lab, pair):
    lab.veth(pair.ours, pair.theirs, "eth1", "eth1")
    bfdx = Bfdx(pair.ours, PORT + table("[[port]]", name="eth1") + session("198.51.100.2", port="eth1"))
    bfdx.ask("add", peer="198.51.100.3", port="eth1")
    before = [(one["index"], one["peer"], one["owners"]) for one in bfdx.sessions()]
    (bfdx.state_dir / "handover.json.new").mkdir()
    bfdx.write_config(PORT)
    assert "cannot write" in refusal(bfdx)
    assert [(one["index"], one["peer"], one["owners"]) for one in bfdx.sessions()] == before
    bfdx.stop()


def test_a_listener_that_cannot_start_or_a_late_edit_costs_no_session(pair):
    net = Installed(pair)
    bfdx = net.bfdx
    nowhere = own_agent(listen="udp:192.0.2.99:161") + table("[metrics]", listen="192.0.2.99:9784")
    bfdx.write_config(PORT + session("192.0.2.2") + nowhere)
    assert refusal(bfdx).count("192.0.2.99") == 2
    net.assert_undisturbed()

    bfdx.write_config(PORT + session("192.0.2.2") + own_agent() + "[metrics]\n")
    for _ in range(2):
        restart(bfdx)
        assert Manager(pair.ours).get("bfdSessState.1") == 4
        with pair.ours.entered(), socket.create_connection(("127.0.0.1", 9784)) as scraper:
            scraper.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            assert b"bfdx_sessions" in scraper.makefile("rb").read()

    net.install(f'{BUILD}/bfdxd "$@" && echo "[" >> {bfdx.config_path}')
    assert "has changed since it was checked" in refusal(bfdx)
    net.assert_undisturbed()


def test_a_signal_while_the_hand_over_is_being_written_is_not_lost(pair):
    net = Installed(pair)
    pipe = net.bfdx.state_dir / "handover.json.new"
    os.mkfifo(pipe)  # Opening it blocks, and syncing it fails.
    client = net.restart_in_background()
    wait_until(lambda: "wait_for_partner" in threads(net.bfdx.process, "wchan").values(), "the write to begin")
    net.bfdx.process.terminate()
    assert b"rows" in pipe.read_bytes()
    assert (net.bfdx.process.wait(timeout=10), client.wait(timeout=5)) == (0, 1)


def test_the_timers_stay_long_until_the_path_carries_packets_again(pair):
    auth = {"type": "meticulous-md5", "key": "secret"}
    net = Installed(pair, 600_000, auth=auth, demand=True, multiplier=3, tx="200ms", rx="200ms")
    net.install_wrapper("touch $0.run; while [ ! -e $0.go ]; do sleep 0.02; done")
    client = net.restart_in_background()
    wait_until(net.program.with_suffix(".run").exists, "the new program")
    pair.wire.cut()
    net.program.with_suffix(".go").touch()
    time.sleep(3)
    pair.wire.restore()
    assert client.wait(timeout=20) == 0 and (net.bfdx.downs(), net.far.downs()) == (0, 0)


def test_a_signal_in_the_middle_waits_for_the_new_daemon(pair):
    net = Installed(pair)
    net.program.unlink()
    # A shell would clear the signal mask.
    net.program.write_text(
        "#!/usr/bin/python3\nimport os, signal, sys\n"
        "if not any('--check-restart' in word for word in sys.argv):\n"
        "    os.kill(os.getpid(), signal.SIGHUP)\n    os.kill(os.getpid(), signal.SIGTERM)\n"
        f"os.execv('{BUILD}/bfdxd', sys.argv)\n")
    net.program.chmod(0o755)
    assert "stopping" in refusal(net.bfdx)
    assert net.bfdx.process.wait(timeout=10) == 0
    net.far.wait("down", diag=3)
    assert net.far.session()["downs"][0]["administrative"]


def test_a_daemon_killed_in_the_middle_is_taken_over_by_a_plain_start(pair):
    net = Installed(pair)
    net.install_wrapper("kill -9 $$")
    assert "closed the connection" in refusal(net.bfdx)
    assert net.bfdx.process.wait() == -signal.SIGKILL
    net.bfdx.start()
    net.assert_undisturbed()


def test_a_peer_that_will_not_finish_the_poll_is_reported(pair):
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2"))
    peer = ScriptedPeer(pair)
    ours = bfdx.session()["local_discr"]
    with peer.repeating(peer.frame(peer.packet(ours))):
        bfdx.wait("up")
    with peer.repeating(peer.frame(peer.packet(ours, UP))):
        with subprocess.Popen([BUILD / "bfdxctl", "--socket", bfdx.socket, "restart", "--window", "2s"],
                              stderr=subprocess.PIPE, text=True) as first:
            bfdx.await_log("stretching")
            assert "under way" in refusal(bfdx)
            complaint = first.communicate(timeout=20)[1]
        assert "1 peer(s) (192.0.2.2) did not finish the Poll within 2s" in complaint and "stays slow" in complaint
        assert "executing" not in bfdx.log()
        assert json.loads(bfdx.ctl("--json", "restart", "--window", "2s", "--force").stdout)["unanswered"] == [1]
        bfdx.wait("up", down_count=0, local_discr=ours, timeout=0)


def test_a_stop_during_the_polls_ends_the_restart(pair):
    net = Installed(pair)
    pair.wire.drop('iifname "end-b" udp dport 3784 @th,72,8 & 0x10 == 0x10')  # Finals.
    client = net.restart_in_background()
    net.bfdx.await_log("stretching")
    assert stop(net.bfdx.process) == 0 and client.wait(timeout=5) == 1
    assert "executing" not in net.bfdx.log()
    net.far.wait("down", diag=3)


def test_a_peer_that_dies_during_the_restart_is_reported_within_the_window(pair):
    net = Installed(pair)
    net.install_wrapper(f"kill -STOP {net.far.process.pid}")
    net.bfdx.ctl("restart", "--window", "2s")
    net.bfdx.wait("down", diag=1, down_count=1)
    down = net.bfdx.session()["downs"][0]
    assert down["silence_us"] >= 2_000_000 and silence_but_for_stalls(down) < 2_250_000
