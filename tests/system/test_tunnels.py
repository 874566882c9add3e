"""Ports that have no Ethernet header."""
import fcntl
import os
import select
import struct
import threading
from contextlib import suppress

import pytest

from bfdx import Bfdx, table
from devices import (ECHO, add, add_multihop, assert_holds, assert_reaches, at, await_fields, await_up, bird_multihop,
                     cable, ends, loopback, numbered, sessions_to, start_bird, vrf)
from lab import frozen, run

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000
TUN = table("[[port]]", name="tun0")


def inside(name, net, end):
    """Lines for `ip`: the tunnel's addresses, and loopbacks in ten times its net that are routed through it."""
    return [*numbered(name, net, end), *loopback(net * 10, end),
            *(f"route add {address} dev {name}" for address in at(net * 10, 3 - end))]


@pytest.fixture
def tunnelled(lab):
    """Two hosts whose tun0 a thread joins, as a VPN daemon would."""
    hosts, files, done = (lab.host("ours"), lab.host("theirs")), [], threading.Event()
    for end, host in enumerate(hosts, 1):
        with host.entered():
            files.append(os.open("/dev/net/tun", os.O_RDWR))
        fcntl.ioctl(files[-1], TUNSETIFF, struct.pack("16sH22x", b"tun0", IFF_TUN | IFF_NO_PI))
        host.ip(*inside("tun0", 1, end))

    def relay():
        while not done.is_set():
            for file in select.select(files, [], [], 0.1)[0]:
                with suppress(OSError):  # The other end is down, or the packet is not IP.
                    os.write(files[1 - files.index(file)], os.read(file, 2000))

    thread = threading.Thread(target=relay)
    thread.start()
    yield hosts
    done.set()
    thread.join()
    for file in files:
        os.close(file)


def test_tun_with_bird_over_one_hop_and_many(tunnelled):
    ours, theirs = tunnelled
    assert_reaches(ours, *at(1, 2), *at(10, 2))
    bfdx = Bfdx(ours, TUN)
    indexes = add(bfdx, at(1, 2)) + add_multihop(bfdx, ends(10))
    bird = start_bird(theirs, *at(1, 1), *bird_multihop(ends(10)))
    assert_holds(bfdx, await_up(bfdx, indexes, interface="tun0", port="tun0"))
    assert ours.icmp_errors_sent() == 0
    with frozen(bird.process):
        await_fields(bfdx, indexes, state="down", diag=1)
    await_up(bfdx, indexes)


def test_tun_carries_echoes_both_ways(tunnelled):
    ours, theirs = tunnelled
    Bfdx(theirs, TUN + sessions_to(at(1, 1), **ECHO))
    bfdx = Bfdx(ours, TUN)
    assert_holds(bfdx, await_fields(bfdx, add(bfdx, at(1, 2), **ECHO), state="up"), "echo_in", "echo_looped")


UNDERLAY = 9
TUNNELS = {"gre1": 1, "gre6": 2, "wg1": 3, "keyed": 4}  # Each has its net. The last is in a VRF.


@pytest.fixture(scope="module")
def over_kernel_tunnels(shared_lab):
    """Our bfdx. The interface under the tunnels is no port."""
    ours, theirs = shared_lab.host("ours"), shared_lab.host("theirs")
    cable(ours, theirs, "eth0")
    keys = {end: run("wg", "genkey").stdout for end in (1, 2)}
    for host, end in ((ours, 1), (theirs, 2)):
        four, six = (f"local {near} remote {far}" for near, far in zip(at(UNDERLAY, end), at(UNDERLAY, 3 - end)))
        host.ip(*numbered("eth0", UNDERLAY, end), f"link add gre1 type gre {four} ttl 64",
                f"link add gre6 type ip6gre {six}", "link add wg1 type wireguard",
                f"link add keyed type gre {four} ttl 64 key 7",
                *([vrf("red", 100), "link set keyed master red"] if host is ours else []), *numbered("keyed", 4, end),
                *(line for name in ("gre1", "gre6", "wg1") for line in inside(name, TUNNELS[name], end)))
        host.run("wg", "set", "wg1", "listen-port", 51820, "private-key", "/dev/stdin",
                 "peer", run("wg", "pubkey", input=keys[3 - end]).stdout.strip(), "allowed-ips", "0.0.0.0/0,::/0",
                 "endpoint", f"{at(UNDERLAY, 3 - end)[0]}:51820", input=keys[end])
    assert_reaches(ours, *(address for net in (10, 20, 30) for address in at(net, 2)))
    assert_reaches(ours, *at(4, 2), through="red")
    start_bird(theirs, *(address for net in TUNNELS.values() for address in at(net, 1)),
               *bird_multihop(ends(10) + ends(20) + ends(30)))
    return Bfdx(ours, "".join(table("[[port]]", name=name) for name in TUNNELS))


@pytest.mark.guest
@pytest.mark.parametrize("name", ["gre1", "gre6", "wg1"])
def test_gre_and_wireguard_with_bird_over_one_hop_and_many(over_kernel_tunnels, name):
    bfdx, net = over_kernel_tunnels, TUNNELS[name]
    await_up(bfdx, add(bfdx, at(net, 2)) + add_multihop(bfdx, ends(net * 10)), interface=name, port=name)


@pytest.mark.guest
def test_a_tunnel_in_a_vrf(over_kernel_tunnels):
    bfdx = over_kernel_tunnels
    await_up(bfdx, add(bfdx, at(4, 2), vrf="red"), interface="keyed", port="keyed", vrf="red")
