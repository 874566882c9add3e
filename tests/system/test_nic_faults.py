"""Each way in which a driver would surprise us, alone, on the model. Then an exclusive port's link to its host."""
import re
import statistics
import time

import pytest

from bfdx import session, silence_but_for_stalls, table
from lab import BUILD, frozen, stop, wait_until
from nics import OURS, THEIRS, Router
from scripted_peer import ScriptedPeer

FINAL = 0x10


@pytest.mark.parametrize("setting", ["mtu 9000", "promisc on allmulticast on", "down"])
@pytest.mark.quick
def test_mlx5_leaves_the_kernels_interface_as_it_was_even_after_a_crash(lab, setting):
    router = Router(lab, "mlx5")
    router.ours.ip(f"link set wan {setting}")
    found = router.host_settings()
    stop(router.start().process, 9)
    assert router.host_settings() == found


def test_mlx4_is_refused_with_the_remedy(lab):
    router = Router(lab, "mlx4")
    router.ours.ip("link set wan down")
    found = router.host_settings()
    assert re.fullmatch(r'bfdxd: port wan: ConnectX-3 .* driver = "af_xdp"\n', router.refusal())
    assert router.host_settings() == found


def test_mlx5_must_be_named_by_its_own_interface(lab):
    router = Router(lab, "mlx5")
    lab.veth(router.ours, router.theirs, "other", "other")
    router.ours.ip(f"link set other address {router.ours.mac('wan')}")  # As in a bond.
    router.port = table("[[port]]", name="other", pci=router.model.address)
    assert "not the kernel's interface for that PCI device" in router.refusal()


def test_a_restart_that_would_drop_the_link_is_refused(lab):
    router = Router(lab, "i40e").bring_up()
    changes = router.carrier_changes()
    with router.bfdx.api() as api:
        reply = api.request("restart")
    assert router.carrier_changes() == changes and "would lose its link" in reply["error"]


def test_a_new_daemon_that_cannot_open_a_port_goes_back_to_the_old_one(lab):
    router = Router(lab, "iavf").bring_up()
    bfdx = router.bfdx
    bfdx.write_config(router.port + table("[[port]]", name="lan", pci="0000:f0:00.7") + session(THEIRS[0], port="wan"))
    result = bfdx.ctl("restart", check=False)
    assert result.returncode == 1 and "the old one is back: port lan: cannot open the device" in result.stderr
    router.await_sessions()
    assert (bfdx.downs(), router.bird.downs(), len(bfdx.ask("show ports"))) == (0, 0, 1)
    bfdx.write_config(router.port + session(THEIRS[0]))
    assert bfdx.json("restart")["sessions"] == 1


def test_a_device_that_neither_daemon_can_open_is_waited_for(lab):
    router = Router(lab, "iavf").bring_up()
    absent = router.model.fault("absent")
    absent.touch()
    wait_until(lambda: router.status()["fault"], "the removal")
    assert "the old one is back" in router.bfdx.ctl("restart", check=False).stderr
    router.recovers(absent.unlink)


def test_slow_statistics_hold_up_no_down(lab):
    router = Router(lab, "iavf").bring_up()
    router.model.fault("slow").touch()
    with router.bfdx.api() as watcher:
        watcher.ask("watch")
        with frozen(router.bird.process):
            start = time.monotonic()
            assert watcher.read()["state"] == "down" and time.monotonic() - start < 1.8


def test_a_device_that_is_slow_to_open_holds_up_nothing_else(lab):
    router = Router(lab, "iavf").bring_up()
    router.model.fault("slow").touch()
    router.model.fault("reset").touch()
    waits = []

    def opened_again():
        start = time.monotonic()
        router.status()
        waits.append(time.monotonic() - start)
        return len(router.model.lines("start")) == 2

    wait_until(opened_again, "the device")
    assert max(waits) < 1.5


@pytest.mark.parametrize("profile, fault", [("iavf", "reset"), ("iavf", "quiet_reset"), ("ixgbevf", "reset")])
def test_a_vf_returns_from_a_reset_with_the_hosts_mac(lab, profile, fault):
    router = Router(lab, profile).bring_up()
    found = router.host_settings()
    router.recovers(router.model.fault(fault).touch)
    assert router.host_settings() == found


def test_ice_reads_its_link_by_interrupt_and_survives_a_small_ring(lab):
    router = Router(lab, "ice", queue_size=64).bring_up()
    wait_until(lambda: router.status()["rx_packets"] > 140, "more than a ring of packets")
    router.theirs.ip("link set eth0 down")
    router.bfdx.wait("down", path="no-carrier", down_count=1)
    assert router.model.lines("fault") == []


def test_a_node_without_memory_does_not_stop_the_start(lab):
    Router(lab, "i40e", "far_node").bring_up()


def test_zero_copy_cannot_stall_a_worker(lab):
    router = Router(lab, "af_xdp").bring_up()
    assert router.bfdx.ask("show workers")[0]["longest_stall_us"] < 900_000


def test_an_untrusted_vf_hears_neighbour_discovery_and_says_what_it_cannot(lab):
    router = Router(lab, "iavf")
    router.start()
    wait_until(lambda: router.pings(OURS[1]), "neighbour discovery")
    for number in range(20):
        router.ours.ip(f"maddress add 01:00:5e:00:01:{number:02x} dev wan")
    wait_until(lambda: "trust on" in router.bfdx.ctl("show", "ports").stdout, "the warning")
    router.theirs.ip("neighbour flush all")
    assert router.pings(OURS[1])


def test_a_packet_behind_a_short_burst_saves_its_session(lab):
    router = Router(lab, "i40e", queue_size=256)
    bfdx, peer = router.start(session(THEIRS[0]), stall_grace="0s"), ScriptedPeer(router, "wan")
    good = peer.frame(peer.packet(bfdx.session()["local_discr"]))
    junk = peer.frame(peer.packet(0, version=0))
    with peer.repeating(good):
        bfdx.wait("up")
        # So that the ring ends soon. It must be empty again, or the frames below would overflow it.
        received = router.status()["rx_packets"]
        count = (200 - received) % 256
        for _ in range(count):
            peer.send(junk)
        wait_until(lambda: router.status()["drops"]["bad-version"] == count, "the worker to take them", interval=0.01)
    with frozen(bfdx.process):
        time.sleep(0.6)
        for _ in range(150):
            peer.send(junk)
        peer.send(good)
    with peer.repeating(good):
        time.sleep(0.3)
    assert bfdx.downs() == 0


def test_a_down_names_the_frames_that_the_nic_lost(lab):
    router = Router(lab, "iavf", queue_size=64)
    bfdx, peer = router.start(session(THEIRS[0]), stall_grace="0s"), ScriptedPeer(router, "wan")
    with peer.repeating(peer.frame(peer.packet(bfdx.session()["local_discr"]))):
        bfdx.wait("up")
    with frozen(bfdx.process):
        junk = peer.frame(peer.packet(0, version=0))
        for _ in range(20_000):
            peer.send(junk)
        time.sleep(0.5)
    bfdx.wait("down")
    wait_until(lambda: bfdx.session()["downs"][0]["queue_drops"] > 0, "the count")
    down = bfdx.session()["downs"][0]
    assert down["blame"] == "local" and silence_but_for_stalls(down) < 600_000


@pytest.mark.parametrize("options, heard", [("", False), ("credulous", True)])
def test_the_nics_verdict_on_checksums_is_taken(lab, options, heard):
    router = Router(lab, "ice", options)
    bfdx, peer = router.start(session(THEIRS[0], multiplier=100)), ScriptedPeer(router, "wan")
    packet = peer.packet(bfdx.session()["local_discr"], multiplier=100)
    with peer.repeating(peer.frame(peer.packet(bfdx.session()["local_discr"], flags=FINAL))):
        wait_until(lambda: bfdx.session()["ctrl_in"] > 5, "its Poll to end")
    with peer.repeating(peer.frame(packet)):
        wait_until(lambda: bfdx.session()["ctrl_in"] > 12, "routine packets")
    before = bfdx.session()["ctrl_in"]
    for _ in range(10):
        peer.send(peer.frame(packet, udp={"chksum": 1}))
    wait_until(lambda: bfdx.session()["ctrl_in"] - before + bfdx.drops().get("bad-udp-checksum", 0) >= 10, "them")
    assert ("bad-udp-checksum" not in bfdx.drops()) == heard


@pytest.mark.parametrize("options, mtu, cause", [("no_jumbo", 9000, "cannot set the MTU"), ("", 12000, "9700 at most")])
def test_an_mtu_that_the_device_cannot_carry_is_set_back(lab, options, mtu, cause):
    router = Router(lab, "ixgbevf", options).bring_up()
    router.ours.ip(f"link set wan mtu {mtu}")
    wait_until(lambda: cause in router.status()["warning"], "the warning")
    assert router.ours.link("wan")["mtu"] == 1500
    router.await_sessions()


def round_trips(router, *options, count=200, interval=0.003):
    """In microseconds, of pings from our host."""
    output = router.ours.run("ping", "-c", count, "-i", interval, "-W", 1, *options, THEIRS[0], check=False).stdout
    return [1000 * float(found) for found in re.findall(r"time=([\d.]+) ms", output)]


@pytest.mark.alone
def test_a_ping_waits_for_no_timer(lab):
    router = Router(lab, "i40e")
    router.start("", poll="busy")
    wait_until(lambda: router.pings(OURS[0]), "the link")
    assert statistics.median(round_trips(router)) < 450


@pytest.mark.alone
def test_the_hosts_rate_is_a_setting_and_routing_protocols_go_first(lab):
    router = Router(lab, "i40e", host_mbps=100).bring_up()
    router.bfdx.reload(router.port_table(host_mbps=2) + "".join(map(session, THEIRS)))
    bulk = router.theirs.mac().replace(":", "") + router.ours.mac("wan").replace(":", "") + "88b5" + "00" * 986
    before, start = router.status()["tx_packets"], time.monotonic()
    flood = router.ours.spawn("flood", BUILD / "tests/flood", "wan", 5000, 2500, bulk)
    wait_until(lambda: "host-queue-full" in router.bfdx.drops(), "the queue to fill")
    waits = round_trips(router, "-Q", 0xc0, count=20, interval=0.05)
    assert flood.poll() is None and len(waits) == 20 and statistics.median(waits) < 100_000, "the queue takes 1 s"
    assert 200 < (router.status()["tx_packets"] - before) / (time.monotonic() - start) < 350
    assert (router.bfdx.downs(), len(router.model.lines("start"))) == (0, 1)
