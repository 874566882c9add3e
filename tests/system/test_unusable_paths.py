"""A path that bfdx cannot reproduce is named, and nothing is sent another way."""
import time

import pytest

from devices import (add, add_multihop, at, await_fields, await_up, bird_multihop, cable, ends, loopback, numbered,
                     routes, start_bird, start_on_ports)

LOOPBACKS = 99


class Network:
    """The multihop sessions are Up through the port, eth0. A second link, spare, is no port."""

    def __init__(self, lab):
        self.ours, self.theirs = ours, theirs = lab.host("ours"), lab.host("theirs")
        self.bfdx = start_on_ports(ours, {"eth0": ("af_packet", theirs)})
        cable(ours, theirs, "spare")
        for host, end in ((ours, 1), (theirs, 2)):
            host.ip(*numbered("eth0", 1, end), *numbered("spare", 2, end), *loopback(LOOPBACKS, end),
                    *routes(at(LOOPBACKS, 3 - end), at(1, 3 - end)))
        self.bird = start_bird(theirs, *at(1, 1), *at(2, 1), *bird_multihop(ends(LOOPBACKS)))
        self.multihop = add_multihop(self.bfdx, ends(LOOPBACKS))
        await_up(self.bfdx, self.multihop)

    def assert_silent(self, indexes, path, *words):
        """These must be all the sessions."""
        await_fields(self.bfdx, indexes, path=path)
        for one in await_fields(self.bfdx, indexes, state="down", path=path):
            assert all(word in one["problem"] for word in words), one["problem"]
        sent = self.bfdx.ask("show ports")[0]["tx_packets"]
        time.sleep(2.2)  # A session that is Down sends once a second.
        assert self.bfdx.ask("show ports")[0]["tx_packets"] == sent
        assert not {one["state"] for one in self.bird.bfd_sessions().values()} & {"Init", "Up"}


@pytest.fixture
def net(lab):
    return Network(lab)


def test_an_interface_that_stands_on_no_port(net):
    net.ours.ip(*routes(at(LOOPBACKS, 2), at(2, 2)))
    net.assert_silent(net.multihop + add(net.bfdx, at(2, 2)), "no-port", "spare", "stands on no port")
    net.ours.ip(*routes(at(LOOPBACKS, 2), at(1, 2)))
    await_up(net.bfdx, net.multihop)


def test_an_ipsec_policy(net):
    def protect(pairs, selector):
        net.ours.ip(*(f"xfrm policy add src {local} dst {peer} {selector} dir out tmpl proto esp mode transport"
                      for local, peer in pairs))

    protect(ends(1), "proto tcp dport 179")
    indexes = net.multihop + add(net.bfdx, at(1, 2))
    await_up(net.bfdx, indexes)
    protect(ends(1), "")
    protect(ends(LOOPBACKS), "proto udp dport 4784")
    net.assert_silent(indexes, "ipsec", "IPsec")
    net.ours.ip("xfrm policy flush")
    await_up(net.bfdx, indexes)


@pytest.mark.guest
def test_an_srv6_route(net):
    net.ours.ip(f"route add 2001:db8:5e6::/48 via {at(1, 2)[1]}",
                *routes(at(LOOPBACKS, 2), at(1, 2), "encap seg6 mode encap segs 2001:db8:5e6::1"))
    net.assert_silent(net.multihop, "encapsulated", "SRv6")
    net.ours.ip(*routes(at(LOOPBACKS, 2), at(1, 2)))
    await_up(net.bfdx, net.multihop)
