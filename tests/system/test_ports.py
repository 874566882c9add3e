"""Each way of sharing a port with the kernel, and several workers."""
import json
import os
import time

import pytest

from bfdx import PORT, Bfdx, session, silence_but_for_stalls, table
from lab import BUILD, Pair, frozen, stop, wait_until
from peers import Bird, bird_bfd
from scripted_peer import ScriptedPeer

OURS = ("192.0.2.1", "2001:db8::1")
THEIRS = ("192.0.2.2", "2001:db8::2")
SESSIONS = "".join(session(peer) for peer in THEIRS)
XDP = table("[[port]]", name="eth0", driver="af_xdp")


def start_exclusive(pair, sessions=SESSIONS):
    """DPDK's tap driver stands for the NIC. A bridge plugs it into the wire, and the host has only our TAP."""
    ours = pair.ours
    ours.sysctl("net.ipv4.conf.all.arp_ignore=1")
    ours.ip("address flush dev eth0", "link add plug up type bridge mcast_snooping 0", "link set eth0 master plug")
    bfdx = Bfdx(ours, table("[[port]]", name="wan", vdev="net_tap0,iface=nic,mac=02:00:00:00:00:07") + sessions)
    ours.ip("link set nic address 02:00:00:00:00:08", "link set nic master plug up")
    ours.add_addresses("192.0.2.1/24", "2001:db8::1/64", interface="wan")
    return bfdx


def start(pair, mode):
    if mode == "exclusive":
        return start_exclusive(pair)
    return Bfdx(pair.ours, table("[[port]]", name="eth0", driver=mode) + SESSIONS)


@pytest.mark.parametrize("mode", ["af_packet", "af_xdp", "exclusive"])
@pytest.mark.quick
def test_holds_a_session_with_bird_while_the_host_answers_each_ping_once(pair, mode):
    bfdx = start(pair, mode)
    bird = Bird(pair.theirs, bird_bfd(*OURS))
    bfdx.wait("up", count=2, detect_time_us=500_000)
    for address in OURS:
        output = pair.theirs.run("ping", "-c", 10, "-i", 0.03, "-s", 1400, address).stdout
        assert "10 received, 0% packet loss" in output and "DUP" not in output
    assert (bfdx.downs(), bird.downs(), pair.ours.icmp_errors_sent()) == (0, 0, 0)
    assert bfdx.ask("show ports")[0]["mode"] == mode
    pair.wire.cut()
    bfdx.wait("down", diag=1)
    bfdx.stop()
    assert "xdp" not in pair.ours.link()


def bgp(ours, theirs, number):
    return f"""protocol static {{ ipv4; route 10.{number}.0.0/16 blackhole; }}
        protocol bgp uplink {{ local {ours} as 6500{number}; neighbor {theirs} as 6500{3 - number};
            connect delay time 1; connect retry time 1; ipv4 {{ import all; export all; }}; }}"""


def test_bgp_runs_through_the_tap_and_a_flood_on_it_delays_no_bfd(pair):
    bfdx = start_exclusive(pair)
    far = Bird(pair.theirs, bird_bfd(*OURS) + bgp(THEIRS[0], OURS[0], 2))
    near = Bird(pair.ours, bgp(OURS[0], THEIRS[0], 1), router_id="10.255.0.1")
    wait_until(lambda: "10.2.0.0/16" in near.ask("show route") and "10.1.0.0/16" in far.ask("show route"), "BGP")
    assert pair.ours.mac("wan") == "02:00:00:00:00:07"
    bfdx.wait("up", detect_time_us=500_000)

    junk = bytes.fromhex(pair.theirs.mac().replace(":", "") + "020000000007" + "88b5") + bytes(1400)
    before = bfdx.ask("show ports")[0]["tx_packets"]
    offered = int(pair.ours.run(BUILD / "tests/flood", "wan", 1_000_000, 1500, junk.hex()).stdout)
    assert 1000 < bfdx.ask("show ports")[0]["tx_packets"] - before < offered / 2
    assert (bfdx.downs(), far.downs()) == (0, 0)


def test_two_daemons_over_memif_and_the_loss_of_its_link(lab):
    hosts, daemons = [lab.host("server"), lab.host("client")], []
    for end, (host, role) in enumerate(zip(hosts, ("server", "client"))):
        vdev = f"net_memif0,role={role},socket={lab.folder}/memif,socket-abstract=no"
        daemons.append(Bfdx(host, table("[[port]]", name="wan", vdev=vdev) + session(f"192.0.2.{2 - end}")))
        host.add_addresses(f"192.0.2.{1 + end}/24", interface="wan")
    for daemon in daemons:
        daemon.wait("up", detect_time_us=500_000)
    stop(daemons[1].process, 9)
    daemons[0].wait("down", diag=5, path="no-carrier")


def test_an_xdp_filter_ends_with_a_crash_and_a_running_daemons_is_left_alone(bare_pair):
    bfdx = Bfdx(bare_pair.ours, XDP + SESSIONS)
    second = Bfdx(bare_pair.ours, XDP, name="second", start=False)
    result = bare_pair.ours.run(BUILD / "bfdxd", "--config", second.config_path, check=False)
    assert result.returncode == 1 and "another bfdxd runs af_xdp on it" in result.stderr
    stop(bfdx.process, 9)
    wait_until(lambda: "xdp" not in bare_pair.ours.link(), "the filter to go")
    bfdx.start()
    Bird(bare_pair.theirs, bird_bfd(*OURS))
    bfdx.wait("up", count=2)


def test_an_af_xdp_port_can_be_opened_again_and_leaks_nothing(bare_pair):
    bfdx = Bfdx(bare_pair.ours, XDP + SESSIONS)
    Bird(bare_pair.theirs, bird_bfd(*OURS))
    descriptors = []
    for queue_size in (64, 128, 256):
        bfdx.reload(XDP + f"queue_size = {queue_size}\n" + SESSIONS)
        received = bfdx.ask("show ports")[0]["rx_packets"]
        wait_until(lambda: bfdx.ask("show ports")[0]["rx_packets"] > received + 2, "packets")
        descriptors.append(len(os.listdir(f"/proc/{bfdx.process.pid}/fd")))
    bfdx.wait("up", count=2)
    assert max(descriptors) - min(descriptors) <= 1  # A client may not yet be closed.


@pytest.mark.parametrize("driver, workers", [("af_packet", [0, 1]), ("af_xdp", [0, 1]), ("af_xdp", [1])])
def test_sessions_on_every_queue_settle_on_the_worker_that_receives_them(lab, driver, workers):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    lab.veth(ours, theirs, queues=4)
    ends = [(f"10.0.{number}.1", f"10.0.{number}.2") for number in range(40)]
    ours.add_addresses(*(f"{local}/24" for local, _ in ends))
    peers = [peer for _, peer in ends]
    theirs.add_addresses(*(f"{peer}/24" for peer in peers))
    bfdx = Bfdx(ours, table("[[port]]", name="eth0", driver=driver) + "".join(map(session, peers)), workers=workers)
    bird = Bird(theirs, bird_bfd(*(local for local, _ in ends)))
    bfdx.wait("up", count=40, detect_time_us=500_000)

    def handed_off():
        return sum(worker["handed_off"] for worker in bfdx.ask("show workers"))

    wait_until(lambda: all(one["ctrl_in"] > 20 for one in bfdx.sessions()), "the sessions to move")
    settled = handed_off()
    time.sleep(0.5)
    assert handed_off() == settled and (settled > 0) == (len(workers) > 1)
    for worker in bfdx.ask("show workers"):
        assert worker["sessions"] == sum(one["worker"] == worker["id"] for one in bfdx.sessions()) > 0
    assert (bfdx.downs(), bird.downs()) == (0, 0)


def junk_for(peer, discriminator):
    return [frame.hex() for frame in (peer.frame(bytes(24), udp={"dport": 9}),
                                      peer.frame(peer.packet(discriminator, version=0)),
                                      peer.frame(peer.packet(discriminator ^ 1)))]


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
@pytest.mark.alone
def test_a_flood_causes_no_false_down_and_hides_no_real_one(bare_pair, driver):
    peer = ScriptedPeer(bare_pair)
    bfdx = Bfdx(bare_pair.ours, table("[[port]]", name="eth0", driver=driver) + session("192.0.2.2")
                + session("192.0.2.3"), poll="busy")
    healthy, failing = (one["local_discr"] for one in bfdx.sessions())
    with peer.repeating(peer.frame(peer.packet(healthy))):
        with peer.repeating(peer.frame(peer.packet(failing))):
            bfdx.wait("up")
            flood = bare_pair.theirs.spawn("flood", "taskset", "-c", "0", BUILD / "tests/flood", "eth0", 90_000,
                                           2500, *junk_for(peer, failing))
            time.sleep(0.8)
            assert bfdx.downs() == 0
        bfdx.wait("down", "192.0.2.3", diag=1)
        assert flood.poll() is None, "the Down must come during the flood"
        flood.wait()
        bfdx.wait("up", "192.0.2.2", down_count=0)
    assert silence_but_for_stalls(bfdx.session("192.0.2.3")["downs"][0]) < 600_000
    drops = bfdx.drops()
    assert min(drops["bad-version"], drops["unknown-discriminator"]) > 20_000
    assert drops.get("not-bfd", 0) < 100, "what is not BFD must stay in the kernel"


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
@pytest.mark.alone
def test_beyond_the_workers_rate_drops_are_counted_and_the_down_names_them(bare_pair, driver):
    peer = ScriptedPeer(bare_pair)
    bfdx = Bfdx(bare_pair.ours, table("[[port]]", name="eth0", driver=driver) + session("192.0.2.2"))
    ours = bfdx.session()["local_discr"]
    with peer.repeating(peer.frame(peer.packet(ours))):
        bfdx.wait("up")
    with frozen(bfdx.process):
        bare_pair.theirs.run(BUILD / "tests/flood", "eth0", 200_000, 300, *junk_for(peer, ours))
    bfdx.wait("down")
    down = bfdx.session()["downs"][0]
    assert bfdx.ask("show ports")[0]["queue_drops"] == down["queue_drops"] > 1000
    assert f"queues dropped {down['queue_drops']} frames" in down["explanation"]
    assert "our core stalled" in down["explanation"]


def test_doctor_with_and_without_a_daemon(lab):
    host = Pair(lab, bare=True).ours
    bfdx = Bfdx(host, PORT, start=False, workers=[1])

    def doctor(*words):
        # `ip netns exec` also mounts the namespace's own /sys.
        return host.run("ip", "netns", "exec", host.namespace, BUILD / "bfdxctl", "--socket", bfdx.socket,
                        *words, check=False)

    alone = json.loads(doctor("--json", "doctor", "--config", bfdx.config_path, "--time", "300ms").stdout)
    assert {check["check"] for check in alone["checks"]} == {
        "hugepages", "IOMMU", "driver binding", "NUMA placement", "CPU isolation", "governor", "real-time throttling",
        "load"}
    assert all((check["status"] == "ok") != bool(check["remedy"]) for check in alone["checks"])
    assert (alone["faults"], alone["stalls_from"], alone["cores"][0]["cpu"]) == (0, "measurement", 1)
    assert alone["shortest_detection_us"] >= max(150, 1.5 * alone["cores"][0]["longest_stall_us"])

    bfdx.start()
    with frozen(bfdx.process):
        time.sleep(0.5)
    wait_until(lambda: json.loads(doctor("--json", "doctor").stdout)["shortest_detection_us"] > 550_000, "the stall")
    host.ip("link delete eth0")
    result = doctor("doctor")
    assert result.returncode == 1 and "eth0: there is no such interface" in result.stdout
