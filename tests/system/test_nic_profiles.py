"""The same suite for every family of NIC, on the model."""
import json

import pytest

from bfdx import session
from lab import BUILD, run, wait_until
from nics import NEVER_TOUCH_THE_LINK, OURS, SESSIONS, SHARED_WITH_KERNEL, THEIRS, Model, Router
from scripted_peer import ScriptedPeer

PCI_PROFILES = ("ice", "i40e", "ixgbe", "igb", "igc", "iavf", "ixgbevf", "mlx5")


def keeps_link(profile):
    old_dpdk = run("pkgconf", "--modversion", "libdpdk").stdout.startswith("22.")
    return profile in NEVER_TOUCH_THE_LINK or (profile == "ice" and old_dpdk)


@pytest.mark.parametrize("profile", [*PCI_PROFILES, "af_xdp"])
def test_from_start_to_stop(lab, profile):
    router = Router(lab, profile, "far_node", queue_size=64)
    shared = profile in SHARED_WITH_KERNEL
    if shared:
        router.ours.ip("link set wan promisc on allmulticast on")
    if profile == "mlx5":
        router.ours.ip("link set wan mtu 9000")
    found = router.host_settings()
    router.bring_up(workers=[0, 1])
    mode = {"mlx5": "bifurcated", "af_xdp": "af_xdp"}.get(profile, "exclusive")
    assert (router.status()["mode"], sorted(router.status()["workers"])) == (mode, [0, 1])

    carries_the_host(router)
    hears_a_vlan_on_every_queue(router)
    restarts(router)
    if profile != "af_xdp":
        recovers(router)
    router.bfdx.stop()
    assert router.model.lines("fault") == []
    assert not shared or router.host_settings() == found


def carries_the_host(router):
    if router.profile not in SHARED_WITH_KERNEL:
        router.recovers(lambda: router.ours.ip("link set wan mtu 9000"))
    router.theirs.ip("neighbour flush all")  # So that it has to use a multicast group.
    for address in OURS:
        wait_until(lambda: router.pings(address, 1400 if router.profile == "af_xdp" else 8900), f"{address} to answer")


def hears_a_vlan_on_every_queue(router):
    bfdx, peer = router.bfdx, ScriptedPeer(router, "wan", sink=False)
    sources = [f"10.0.0.{number}" for number in range(2, 22)]
    bfdx.reload(router.port + SESSIONS + "".join(
        session(source, local=OURS[0], port="wan", vlan=10, peer_mac=router.theirs.mac()) for source in sources))
    frames = [peer.frame(peer.packet(one["local_discr"]), one["peer"], vlan=10)
              for one in bfdx.sessions() if one["peer"] in sources]
    with peer.repeating(*frames):
        bfdx.wait("up", count=22)
        assert all(worker["sessions"] for worker in bfdx.ask("show workers"))
    bfdx.reload(router.port + SESSIONS)


def restarts(router):
    changes, downs = router.carrier_changes(), router.bird.downs()
    result = router.bfdx.ctl("restart", check=False)
    assert (result.returncode == 0) == keeps_link(router.profile) == router.status()["restart_keeps_link"]
    assert (router.carrier_changes(), router.bird.downs()) == (changes, downs)
    if result.returncode != 0:
        assert "port wan" in result.stderr and "would lose its link" in result.stderr and "--force" in result.stderr
        router.bfdx.ctl("restart", "--force")
        assert router.carrier_changes() > changes
    router.await_sessions()


def recovers(router):
    absent = router.model.fault("absent")

    def remove_for_a_while():
        absent.touch()
        router.bfdx.wait("down", THEIRS[0])
        wait_until(lambda: "cannot open the device" in router.status()["fault"], "a try to open it")
        absent.unlink()

    router.recovers(remove_for_a_while)
    router.recovers(router.model.fault("hang").touch)
    assert (router.status()["recoveries"], router.status()["fault"]) == (2, "")
    assert router.pings(OURS[0], 8900), "the interface keeps its addresses and its MTU"


def selftest(lab, profile, options=""):
    host = lab.host("tester")
    host.sysctl("net.ipv6.conf.default.disable_ipv6=1")
    lab.veth(host, host, "near", "far")
    host.ip("link set near mtu 9000", "link set far mtu 9000")
    models = [Model(host, profile, cable, number, options) for number, cable in enumerate(("near", "far"))]
    result = host.run(*models[0].launcher, BUILD / "bfdx-bench", "--json", "selftest", "--interval", "100ms",
                      "--pci", *(model.address for model in models), check=False)
    assert result.stdout, result.stderr
    report = json.loads(result.stdout)
    assert result.returncode == min(report["failures"], 1)
    return report


@pytest.mark.parametrize("profile", ["ice", "ixgbe", "iavf", "mlx5"])
def test_selftest_passes_on_a_sound_nic(lab, profile):
    report = selftest(lab, profile)
    for check in ("link", "frames", "vlans", "multicast", "second_mac", "checksums", "rss", "reopen", "jumbo_frames",
                  "detection"):
        assert report[check].startswith("pass"), report
    assert report["flow_rules"].startswith("pass" if profile == "mlx5" else "not run")
    # The first of two ice ports starts without a link, and goes back to that.
    assert ("the peer kept its link" in report["reopen"]) == (profile in NEVER_TOUCH_THE_LINK)


def test_selftest_names_what_a_nic_gets_wrong(lab):
    report = selftest(lab, "ixgbevf", "credulous no_jumbo")
    assert {check for check, text in report.items() if str(text).startswith("FAIL")} == {"checksums", "jumbo_frames"}
