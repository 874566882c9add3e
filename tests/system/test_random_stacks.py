"""On random stacks of devices and routes, bfdx's frame leaves as the kernel's own packet does.

BFDX_SEED=N runs one seed, and BFDX_SEEDS=N the first N.
"""
import os
import select
import socket
import struct
import time
from ipaddress import ip_address
from typing import NamedTuple

import pytest

from devices import await_fields, links, start_on_ports
from lab import wait_until
from random_stacks import Plan

pytestmark = pytest.mark.guest

SEEDS = [int(os.environ["BFDX_SEED"])] if "BFDX_SEED" in os.environ else range(int(os.environ.get("BFDX_SEEDS", 10)))
PORTS = [f"eth{number}" for number in range(6)]
ETH_P_ALL, ETH_P_MPLS, TPIDS = 3, 0x8847, (0x8100, 0x88A8)
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
FROM_KERNEL = b"the kernel's own"


class Way(NamedTuple):
    """How a packet left."""
    port: str
    destination: str
    source: str
    tags: tuple
    labels: tuple


def parse(port, frame):
    """A Way, the packet's source and destination as addresses and ports, and its payload. None unless it is UDP."""
    tags, labels, offset = [], [], 12
    while (kind := int.from_bytes(frame[offset:offset + 2], "big")) in TPIDS:
        tags.append((hex(kind), int.from_bytes(frame[offset + 2:offset + 4], "big") & 0xFFF))
        offset += 4
    offset += 2
    if kind not in (ETH_P_MPLS, 0x0800, 0x86DD):
        return None
    while kind == ETH_P_MPLS:
        (entry,) = struct.unpack_from("!I", frame, offset)
        labels.append(entry >> 12)
        offset += 4
        if entry & 0x100:
            break
    packet = frame[offset:]
    protocol, addresses, udp = ((packet[9], (packet[12:16], packet[16:20]), packet[20:]) if packet[0] >> 4 == 4
                                else (packet[6], (packet[8:24], packet[24:40]), packet[40:]))
    if protocol != socket.IPPROTO_UDP:
        return None
    flow = tuple(zip((str(ip_address(address)) for address in addresses), struct.unpack_from("!HH", udp)))
    return Way(port, frame[:6].hex(":"), frame[6:12].hex(":"), tuple(tags), tuple(labels)), flow, udp[8:]


def flow_of(session):
    return (session["local"], session["source_port"]), (session["peer"], 4784 if session["multihop"] else 3784)


class Bench:
    """One daemon serves every seed, so it must also forget the devices of those before."""

    def __init__(self, lab):
        self.ours, far = lab.host("ours"), lab.host("far")
        far.sysctl("net.ipv6.conf.default.disable_ipv6=1")
        self.bfdx = start_on_ports(self.ours, {port: ("af_packet", far) for port in PORTS})
        self.taps = {}
        with far.entered():
            for port in PORTS:
                tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
                tap.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
                tap.bind((port, ETH_P_ALL))
                self.taps[tap] = port

    def build(self, plan):
        self.ours.sysctl(*(f"net.{family}.fib_multipath_hash_policy={plan.random.randint(0, 1)}"
                           for family in ("ipv4", "ipv6")))
        self.ours.ip(*plan.ip)
        self.ours.run("bridge", "-batch", "-", input="".join(line + "\n" for line in plan.bridge))
        for family, lines in plan.rules.items():
            self.ours.run("ip", family, "-batch", "-", input="".join(line + "\n" for line in lines))

        def settled(link):
            member = link.get("linkinfo", {}).get("info_slave_data", {})
            return link["operstate"] in ("UP", "UNKNOWN") and (
                member["mii_status"] == "UP" if "mii_status" in member
                else member.get("state", "forwarding") == "forwarding")

        wait_until(lambda: all(map(settled, links(self.ours).values())), "every device", interval=0.2)

    def clear(self, plan):
        for one in self.bfdx.sessions():
            self.bfdx.ask("delete", index=one["index"])
        for family, lines in plan.rules.items():
            self.ours.run("ip", family, "-force", "-batch", "-", check=False,
                          input="".join(line.replace("add", "delete", 1) + "\n" for line in lines))
        self.ours.run("ip", "-force", "-batch", "-", check=False, input="".join(
            [*(f"link delete {name}\n" for name in reversed(plan.devices)),
             *(f"link set {port} up\n" for port in PORTS)]))

    def packets(self, timeout=0):
        """What has reached the far ends."""
        while ready := select.select(list(self.taps), [], [], timeout)[0]:
            timeout = 0
            for tap in ready:
                frame, ((_, _, extra),), _, _ = tap.recvmsg(2000, 64)
                status, tci, tpid = struct.unpack("I12xHH", extra)
                if status & TP_STATUS_VLAN_VALID:  # The kernel has taken off the outermost tag.
                    frame = frame[:12] + struct.pack("!HH", tpid, tci) + frame[12:]
                if found := parse(self.taps[tap], frame):
                    yield found

    def kernels_ways(self, session, dscp, copies):
        """Sends the session's packet, but for its payload, from a new socket each time."""
        source, destination = flow = flow_of(session)
        family, option = ((socket.AF_INET6, (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)) if ":" in session["peer"]
                          else (socket.AF_INET, (socket.IPPROTO_IP, socket.IP_TOS)))
        device = session["vrf"] if session["multihop"] else session["interface"]
        with self.ours.entered():
            for _ in range(copies):
                with socket.socket(family, socket.SOCK_DGRAM) as sender:
                    if device != "default":
                        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
                    sender.setsockopt(*option, dscp << 2)
                    sender.bind(source)
                    sender.connect(destination)
                    sender.send(FROM_KERNEL)
        ways = []

        def all_came():
            ways.extend(way for way, *rest in self.packets() if rest == [flow, FROM_KERNEL])
            return len(ways) >= copies

        wait_until(all_came, f"the kernel's own packets to {destination}", timeout=3)
        return set(ways)

    def faults(self, expected):
        """Listens until the latest frame of each flow took one of its ways. Returns those that never did."""
        latest = {}
        deadline = time.monotonic() + 10

        def faults():
            return [f"{flow}\n  bfdx:   {latest.get(flow)}\n  kernel: {sorted(ways)}"
                    for flow, ways in expected.items() if latest.get(flow) not in ways]

        while faults() and time.monotonic() < deadline:
            latest.update((flow, way) for way, flow, payload in self.packets(0.2) if payload != FROM_KERNEL)
        return faults()


@pytest.fixture(scope="module")
def bench(shared_lab):
    made = Bench(shared_lab)
    yield made
    for tap in made.taps:
        tap.close()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_frame_has_the_kernels_egress_macs_tags_and_labels(bench, seed):
    plan = Plan(seed, PORTS)
    print(f"To repeat this, set BFDX_SEED={seed}\n{plan}")
    try:
        bench.build(plan)
        indexes = [bench.bfdx.ask("add", **keys)["index"] for keys in plan.sessions]
        sessions = await_fields(bench.bfdx, indexes, path="ready")
        for one, keys in zip(sessions, plan.sessions):
            assert {key: keys[key] for key in keys.keys() - {"dscp"}}.items() <= one.items()
        expected = {flow_of(one): bench.kernels_ways(one, keys.get("dscp", 48), 40 if plan.balances else 1)
                    for one, keys in zip(sessions, plan.sessions)}
        faults = bench.faults(expected)
        assert not faults, f"with BFDX_SEED={seed}:\n" + "\n".join(faults)
    finally:
        bench.clear(plan)
