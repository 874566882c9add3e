"""More sessions than a worker can carry, and whose fault a Down is."""
import json
import socket
import struct
import time

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, frozen, run, threads, wait_until
from monitoring import scrape, series, thread_named
from peers import Bird, bird_bfd
from scripted_peer import DOWN, ScriptedPeer

pytestmark = pytest.mark.alone

SECOND_PORT = table("[[port]]", name="eth1")
OUR_ADDRESS = "10.0.0.1"
BFDD_PORT = 50700


def address(number):
    return f"10.1.{number // 250}.{number % 250 + 1}"


class Crowd:
    """One session to BIRD on eth0, and on eth1 a second bfdx that would run `count` more at 500 us."""

    def __init__(self, lab, pair, count, more=""):
        self.count, far = count, lab.host("far")
        lab.veth(pair.ours, far, "eth1", "eth0")
        self.config = (PORT + SECOND_PORT + "[metrics]\n" + self.profile(far.mac()) + more
                       + session("192.0.2.2", port="eth0", tx="20ms", rx="20ms"))
        self.bfdx = Bfdx(pair.ours, self.config, workers=[1])
        self.bird = Bird(pair.theirs, bird_bfd("192.0.2.1", options="interval 20 ms; multiplier 10;"))
        self.far = Bfdx(far, PORT + self.profile(pair.ours.mac("eth1")) + "".join(
            table("[[session]]", peer=OUR_ADDRESS, local=address(number), profile="fast", passive=True)
            for number in range(count)), workers=[0], max_load=0)
        self.bfdx.wait("up", detect_time_us=200_000)

    @staticmethod
    def profile(peer_mac):
        return table("[profile.fast]", tx="500us", rx="500us", multiplier=255, peer_mac=peer_mac)

    def keys(self):
        return [{"peer": address(number), "local": OUR_ADDRESS, "port": "eth1", "profile": "fast"}
                for number in range(self.count)]

    def worker(self):
        return self.bfdx.ask("show workers")[0]

    def assert_all_served(self):
        def all_up():
            return self.bfdx.ask("show summary", limit=0)["sessions"]["up"] == self.count + 1

        wait_until(all_up, "every session", timeout=90, interval=0.5)
        wait_until(lambda: self.count - self.worker()["slowed_sessions"] >= 10, "some to have their timers")
        assert self.worker()["slowed_sessions"] > self.count * 0.8
        healthy = self.bfdx.session("192.0.2.2")
        assert (healthy["down_count"], self.bird.downs(), healthy["slowed"]) == (0, 0, False)


def test_forty_thousand_sessions_too_many_harm_none_that_was_there(lab, pair):
    net = Crowd(lab, pair, 40_000)
    net.bfdx.write_config(net.config + "".join(table("[[session]]", **keys) for keys in net.keys()))
    assert "all would fit on" in run(BUILD / "bfdxd", "--config", net.bfdx.config_path, "--check").stderr
    assert "all would fit on" in net.bfdx.ctl("reload").stdout
    net.assert_all_served()

    last = net.bfdx.session(address(39_999))
    assert last["slowed"] and "max_load" in last["problem"] and last["tx_interval_us"] >= 100_000
    net.bfdx.await_log("run at slower timers")
    assert series(scrape(pair.ours))['bfdx_worker_slowed_sessions{worker="0"}'] > 30_000
    load, = (check for check in json.loads(net.bfdx.ctl("--json", "doctor", check=False).stdout)["checks"]
             if check["check"] == "load")
    assert load["status"] == "warning" and "all would fit on" in load["remedy"]

    net.bfdx.reload(net.config + "".join(table("[[session]]", **keys) for keys in net.keys()[-5:]))
    wait_until(lambda: net.bfdx.session(address(39_999))["tx_interval_us"] == 500, "its promotion", timeout=40)
    net.bfdx.await_log("every session has its own timers again")
    assert net.bird.downs() == 0


def test_the_same_through_the_api(lab, pair):
    net = Crowd(lab, pair, 1500)
    with net.bfdx.api() as api:
        notes = [api.ask("add", **keys)["note"] for keys in net.keys()]
    assert notes[0] == "" and "max_load" in notes[-1] and "all would fit on" in notes[-1]
    net.assert_all_served()


def test_the_same_through_bfdd(lab, pair):
    with pair.ours.entered():
        listener = socket.create_server(("127.0.0.1", BFDD_PORT))
    with listener:
        net = Crowd(lab, pair, 2000, table("[frr]", bfd_socket=f"ipv4:127.0.0.1:{BFDD_PORT}", profile="fast"))
        listener.settimeout(15)
        with listener.accept()[0] as bfdd:
            bfdd.sendall(b"".join(
                struct.pack("!BxHxxH4x16s16sIII12xBB6x64s", 1, 2, 140, socket.inet_aton(OUR_ADDRESS),
                            socket.inet_aton(address(number)), number + 1, 10_000, 10_000, 255, 255, b"eth1")
                for number in range(net.count)))
            net.assert_all_served()


def test_the_load_keeps_to_max_load_and_is_no_more_than_the_workers_cpu_time(lab, pair):
    net = Crowd(lab, pair, 500)
    net.bfdx.daemon["max_load"] = 40
    slow = [table("[[session]]", **keys, tx="5ms", rx="5ms") for keys in net.keys()]
    net.bfdx.reload(net.config + "".join(slow))
    net.bfdx.wait("up", count=501)
    thread = thread_named(net.bfdx.process, "bfdx-worker0")

    def sample():
        return time.monotonic_ns(), int(threads(net.bfdx.process, "schedstat")[thread].split()[0]), net.worker()

    time.sleep(2)
    samples = [time.sleep(0.1) or sample() for _ in range(20)]
    (start, ran_before, _), (end, ran, _) = samples[0], samples[-1]
    reported = sorted(worker["load_percent"] for _, _, worker in samples)[10]
    assert 5 < reported <= 50 and reported < 100 * (ran - ran_before) / (end - start) + 10


@pytest.mark.parametrize("ours, blame", [(True, "local"), (False, "path")], ids=["stopped", "cut"])
def test_a_down_is_blamed_on_who_caused_it(pair, ours, blame):
    bfdx, bird = Bfdx(pair.ours, PORT + session("192.0.2.2")), Bird(pair.theirs, bird_bfd("192.0.2.1"))
    bfdx.wait("up", detect_time_us=500_000)
    wait_until(lambda: bird.bfd_sessions()["192.0.2.1"]["timeout"] == 0.5, "BIRD's timers")
    if ours:
        with frozen(bfdx.process):
            time.sleep(1.2)
    else:
        pair.wire.drop('iifname "end-a"')
    down, = wait_until(lambda: bfdx.session()["downs"], "the Down")
    assert (down["blame"], down["diag"]) == (blame, 3)
    assert (down["worst_stall_us"] > 1_000_000) == ("this host is to blame" in down["explanation"]) == ours


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_the_kernel_drops_a_flood_of_strangers_and_lets_peers_through(bare_pair, driver):
    peer = ScriptedPeer(bare_pair)
    bfdx = Bfdx(bare_pair.ours, table("[[port]]", name="eth0", driver=driver) + session("192.0.2.2"), poll="busy")
    strangers = [peer.frame(peer.packet(0, state=DOWN), source="192.0.2.99").hex(),
                 *(peer.frame(peer.packet(0x01010101 * n)).hex() for n in range(1, 9))]
    with peer.repeating(peer.frame(peer.packet(bfdx.session()["local_discr"]))):
        bfdx.wait("up")
        sent = int(bare_pair.theirs.run("taskset", "-c", "0", BUILD / "tests/flood", "eth0", 400_000, 3000,
                                        *strangers).stdout)
        bfdx.await_log("it is flooded")
        assert sum(bfdx.drops().values()) < sent / 2
        bfdx.ask("add", peer="192.0.2.3", passive=True)
        with peer.repeating(peer.frame(peer.packet(0, state=DOWN), source="192.0.2.3")):
            bfdx.wait("init", "192.0.2.3", timeout=3)
        bfdx.wait("up", "192.0.2.2", down_count=0)
