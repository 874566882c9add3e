"""Ports come and go, by a reload or by a pattern, and the other ports' sessions never notice."""
import pytest

from bfdx import PORT, Bfdx, session, table
from lab import wait_until
from peers import Bird, bird_bfd

FIRST = session("192.0.2.2", port="eth0")
SECOND = session("198.51.100.2", port="eth1")


def port(**keys):
    return table("[[port]]", **{"name": "eth1", **keys})


def plug(lab, pair, name="eth1"):
    lab.veth(pair.ours, pair.theirs, name, "eth1")
    pair.ours.add_addresses("198.51.100.1/24", interface=name)
    pair.theirs.add_addresses("198.51.100.2/24", interface="eth1")


def modes(bfdx):
    return {one["name"]: one["mode"] for one in bfdx.ask("show ports")}


def start_with_bird(pair, config):
    bfdx = Bfdx(pair.ours, config)
    bird = Bird(pair.theirs, bird_bfd("192.0.2.1", "198.51.100.1"))
    bfdx.wait("up", "192.0.2.2", detect_time_us=500_000)
    return bfdx, bird


def test_a_reload_adds_changes_and_removes_a_port(lab, pair):
    plug(lab, pair)
    bfdx, bird = start_with_bird(pair, PORT + FIRST)
    slow = session("198.51.100.2", port="eth1", multiplier=100)
    bird.configure(bird_bfd("192.0.2.1", "198.51.100.1", options="interval 50 ms; multiplier 100;"))
    assert bfdx.reload(port() + PORT + FIRST + slow)["added"] == 1
    bfdx.wait("up", count=2, detect_time_us=5_000_000)

    for keys in ({"driver": "af_xdp"}, {"queue_size": 256}):
        bfdx.reload(port(**keys) + PORT + FIRST + slow)
        assert modes(bfdx) == {"eth0": "af_packet", "eth1": keys.get("driver", "af_packet")}
        heard = bfdx.session("198.51.100.2")["ctrl_in"]
        wait_until(lambda: bfdx.session("198.51.100.2")["ctrl_in"] > heard + 3, "packets on the new port")
    assert (bfdx.downs(), bird.downs()) == (0, 0)

    bfdx.reload(PORT + FIRST)
    assert modes(bfdx) == {"eth0": "af_packet"}
    bird.wait("Down", "198.51.100.1")
    wait_until(lambda: "eth1" not in pair.ours.run("nft", "list", "ruleset").stdout, "the kernel to get its BFD back")
    bfdx.await_log("port eth1: removed")
    bfdx.reload(port() + PORT + FIRST)
    assert bfdx.ask("show ports")[1]["tx_packets"] == 0, "its number is used again, but not its counters"
    bfdx.wait("up", count=1, down_count=0)


def test_removing_a_port_is_no_failure_of_its_sessions(lab, pair):
    plug(lab, pair)
    bfdx = Bfdx(pair.ours, PORT + port() + FIRST)
    far = Bfdx(pair.theirs, PORT + port() + session("192.0.2.1") + session("198.51.100.1"))
    bfdx.ask("add", peer="198.51.100.2", port="eth1")
    far.wait("up", count=2)
    bfdx.wait("up", count=2)
    bfdx.reload(PORT + FIRST)
    bfdx.wait("admin-down", "198.51.100.2", problem="it is shut down because its port has left the config")
    far.wait("down", "198.51.100.1")
    assert far.session("198.51.100.1")["downs"][0]["administrative"]

    bfdx.stop()
    bfdx.start()
    assert bfdx.ask("show daemon")["dormant_sessions"] == 1
    bfdx.reload(PORT + port() + FIRST)
    assert [one["owners"] for one in bfdx.wait("up", count=2)] == [["config"], ["api"]]


@pytest.mark.parametrize("ports, cause", [
    (port(queue_size=128) + port(name="eth9"), "port eth9: there is no such interface"),
    (port(vdev="net_null0"), "a name that no other interface has"),
    (port(name="wan", pci="ff:1f.0"), "pci|doctor"),
], ids=["missing", "cannot change", "pci"])
def test_a_port_that_cannot_be_opened_refuses_the_whole_reload(lab, pair, ports, cause):
    plug(lab, pair)
    bfdx, _ = start_with_bird(pair, PORT + port() + FIRST + SECOND)
    bfdx.write_config(PORT + ports + FIRST)
    refusal = bfdx.ctl("reload", check=False).stderr
    assert any(words in refusal for words in cause.split("|")), refusal
    assert modes(bfdx) == {"eth0": "af_packet", "eth1": "af_packet"}
    bfdx.wait("up", count=2)
    assert bfdx.session("192.0.2.2")["down_count"] == 0


def test_an_exclusive_port_that_is_changed_keeps_its_tap_and_addresses(bare_pair):
    host = bare_pair.ours
    bfdx = Bfdx(host, PORT)
    bfdx.reload(PORT + port(name="wan", vdev="net_null0,no-rx=1"))
    host.add_addresses("198.51.100.1/24", interface="wan")
    index = host.link("wan")["ifindex"]
    bfdx.reload(PORT + port(name="wan", vdev="net_null0,no-rx=1", queue_size=256))
    assert host.link("wan")["ifindex"] == index == bfdx.ask("show ports")[1]["ifindex"]
    assert "198.51.100.1" in host.run("ip", "address", "show", "wan").stdout
    bfdx.reload(PORT)
    wait_until(lambda: host.run("ip", "link", "show", "wan", check=False).returncode, "the TAP to go")


def test_a_pattern_takes_each_match_now_and_when_it_appears(lab, pair):
    pair.ours.ip("link add eth0mv link eth0 up type macvlan")
    bfdx, bird = start_with_bird(pair, port(name="eth*") + FIRST + SECOND)
    assert modes(bfdx) == {"eth0": "af_packet"}, "what stands on a port is reached through that"
    assert bfdx.session("198.51.100.2")["problem"] == "there is no interface eth1"

    plug(lab, pair, "new")
    pair.ours.ip("link set new down", "link set new name eth1", "link set eth1 up")
    bfdx.wait("up", count=2)
    assert bfdx.json("restart")["unanswered"] == []
    assert (bfdx.downs(), bird.downs()) == (0, 0)

    pair.ours.ip("link delete eth1")
    wait_until(lambda: list(modes(bfdx)) == ["eth0"], "the port to go")
    bfdx.wait("down", "198.51.100.2", diag=5)
    assert bfdx.session("192.0.2.2")["down_count"] == 0
