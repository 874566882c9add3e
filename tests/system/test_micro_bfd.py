"""Micro-BFD on real bonds, with a member in each port mode."""
import re
import signal
import subprocess
import time

import pytest
from scapy.utils import RawPcapReader

from bfdx import Bfdx, table
from devices import INTERVAL_MS, MODES, MULTIPLIER, TIMERS, assert_holds, assert_reaches, at, numbered, start_on_ports
from lab import SHARED, run, stop, wait_until

pytestmark = pytest.mark.guest

MEMBERS = ("m0", "m1", "m2")
DETECTION = INTERVAL_MS * MULTIPLIER / 1000
FLOWS = 12
PING_INTERVAL = 0.25


def bond(members, end, mode="balance-xor xmit_hash_policy layer2+3", name="bond0", net=1):
    return [f"link add {name} type bond miimon 100 mode {mode}",
            *(f"link set dev {member} {step}" for member in members for step in ("down", f"master {name}", "up")),
            *numbered(name, net, end)]


def lags(end):
    return "".join(table("[[lag]]", interface="bond0", peer=peer, **TIMERS) for peer in at(1, end)) + table(
        "[[lag]]", interface="bond1", peer=at(2, end)[0], **TIMERS)


class Network:
    """Each member passes through a host in the middle, which can drop its frames while it keeps its carrier."""

    def __init__(self, lab):
        ours, middle, theirs = map(lab.host, ("ours", "middle", "theirs"))
        self.ours, self.middle, self.theirs = ours, middle, theirs
        middle.sysctl("net.ipv6.conf.default.disable_ipv6=1")
        modes = {**dict(zip(MEMBERS, MODES)), "s0": "af_packet", "s1": "af_packet"}
        self.bfdx = start_on_ports(ours, {name: (mode, middle) for name, mode in modes.items()}, lags(2))
        middle.ip(*(f"link add far-{name} up type veth peer name {name} netns {theirs.namespace}" for name in modes))
        middle.run("nft", "-f", "-", input="table netdev wires {\nset cut { type ifname; }\n" + "".join(
            f'chain {here.replace("-", "")} {{ type filter hook ingress device "{here}" priority 0;'
            f' iifname @cut drop; fwd to "{there}"; }}\n'
            for name in modes for here, there in ((name, f"far-{name}"), (f"far-{name}", name))) + "}")
        for host, end in ((ours, 1), (theirs, 2)):
            host.ip(*bond(MEMBERS, end), *bond(("s0", "s1"), end, "active-backup", "bond1", 2))
        self.flows = [f"10.1.0.{100 + n}" for n in range(FLOWS)]
        theirs.add_addresses(*(f"{address}/24" for address in self.flows), interface="bond0")
        self.far = Bfdx(theirs, "".join(table("[[port]]", name=name) for name in modes) + lags(1))

    def cut_only(self, *members):
        self.middle.run("nft", "-f", "-", input="flush set netdev wires cut\n" + "".join(
            f'add element netdev wires cut {{ "{member}", "far-{member}" }}\n' for member in members))

    def all_up(self):
        self.cut_only()
        self.far.wait("up", count=8, timeout=30)
        found = self.bfdx.wait("up", count=8, type="micro", detect_time_us=DETECTION * 1e6)
        wait_until(lambda: not self.steered(), "every member to be in use")
        return found

    def steered(self, host=None):
        """The members whose traffic goes elsewhere."""
        return re.findall(r'hook egress device "(\w+)"', (host or self.ours).run("nft", "list", "ruleset").stdout)


@pytest.fixture(scope="module")
def network(shared_lab):
    return Network(shared_lab)


def test_tshark_decodes_ours_as_it_does_a_routers(network):
    network.all_up()
    path = network.middle.folder / "ours.pcap"
    network.middle.run("tcpdump", "-Z", "root", "-Q", "in", "-i", "m0", "-c", 1, "-w", path, "ip and udp port 6784")
    theirs = next(iter(RawPcapReader(str(SHARED / "pcaps/bfd-lag.pcap"))))[0]
    ours = next(iter(RawPcapReader(str(path))))[0]
    assert ours[:6] == theirs[:6] and ours[36:40] == theirs[36:40]  # The MAC, the UDP port and the length.
    decoded = run("tshark", "-n", "-r", path, "-T", "fields", "-ebfd.sta", "-eip.ttl", "-e_ws.expert.severity",
                  "-ebfd.detect_time_multiplier").stdout.split("\t")
    assert (int(decoded[0], 0), decoded[1], int(decoded[3])) == (3, "255", MULTIPLIER)


def test_a_silent_member_costs_each_flow_the_detection_time_at_most_and_returns(network):
    network.all_up()
    assert_reaches(network.ours, *network.flows, at(2, 2)[0])
    pings = [network.ours.spawn("ping", "ping", "-nD", "-i", PING_INTERVAL, "-w", 60, address, stdout=subprocess.PIPE)
             for address in (*network.flows, at(2, 2)[0])]
    time.sleep(2)
    network.cut_only("m1", "s0")
    wait_until(lambda: sorted(network.steered()) == ["m1", "s0"], "the members to be taken out")
    time.sleep(2)
    end = time.time()
    outages = []
    for ping in pings:
        stop(ping, signal.SIGINT)
        with ping.stdout:
            times = [*map(float, re.findall(r"\[([\d.]+)\] 64 bytes", ping.stdout.read().decode())), end]
        outages.append(max(later - earlier for earlier, later in zip(times, times[1:])) - PING_INTERVAL)
    assert DETECTION / 2 < max(outages[:FLOWS]) and max(outages) < DETECTION + 1, outages
    assert "out of use" in network.bfdx.log()
    network.all_up()


def test_admin_down_takes_no_member_out_and_a_restart_none_either(network):
    network.all_up()
    index = network.far.sessions(interface="m0")[0]["index"]
    network.far.ask("set", index=index, shutdown=True)
    wait_until(lambda: any(one["state"] == "down" for one in network.bfdx.sessions()), "the AdminDown")
    time.sleep(DETECTION + 1)
    assert not network.steered()
    network.far.ask("delete", index=index)
    found = network.all_up()
    network.far.ctl("restart")
    assert_holds(network.bfdx, found)


def test_sessions_follow_the_bonds_membership(network):
    network.all_up()
    network.ours.ip("link set m0 nomaster")
    wait_until(lambda: len(network.bfdx.sessions()) == 6, "its sessions to go")
    network.ours.ip("link set m0 down", "link set m0 master bond0")
    network.all_up()


def test_a_member_stays_out_over_a_crash_and_a_stop_puts_it_back(network):
    network.all_up()
    network.cut_only("m0")
    far = network.far
    wait_until(lambda: network.steered(network.theirs) == ["m0"], "the member to be taken out")
    stop(far.process, signal.SIGKILL)
    far.start()
    far.wait("up", selector={"interface": "m1"}, timeout=30)
    wait_until(lambda: network.steered(network.theirs) == ["m0"], "that member alone to be out")
    far.stop()
    assert not network.steered(network.theirs)
