"""Multihop sessions over MPLS, through a router that also forwards plain IP."""
import pytest

from devices import (MODES, add_multihop, assert_holds, assert_reaches, at, await_fields, await_up, bird_multihop,
                     ends, loopback, numbered, routes, start_bird, start_on_ports, vrf)
from lab import wait_until

pytestmark = pytest.mark.guest

# A port of each mode, and the net of its link. Ten times that is the net of its loopbacks at both ends.
PORTS = {"eth1": 1, "eth2": 2, "eth3": 3}
RED, CORE = 4, 9
NETS = {**PORTS, "eth4": RED}


def mpls(host, *lines):
    host.run("ip", "-family", "mpls", "-batch", "-", input="\n".join(lines) + "\n")


class Network:
    def __init__(self, lab):
        self.ours, self.router, far = ours, router, _ = [lab.host(name) for name in ("ours", "router", "far")]
        self.bfdx = start_on_ports(ours, {port: (mode, router) for port, mode in zip(NETS, (*MODES, "af_packet"))})
        lab.veth(router, far, "core", "core")
        router.forward()
        for host in (ours, router):
            host.sysctl("net.mpls.platform_labels=1000", *(f"net.mpls.conf.{port}.input=1" for port in NETS))
        ours.ip(vrf("red", 100), "link set eth4 master red", *(line for port, net in NETS.items() for line in (
            *numbered(port, net, 1), *loopback(net * 10, 1, "red" if net == RED else "lo"))))
        router.ip(*numbered("core", CORE, 1), *(line for port, net in NETS.items() for line in (
            *numbered(port, net, 2), *routes(at(net * 10, 2), at(CORE, 2)))))
        far.ip(*numbered("core", CORE, 2), *routes(("0.0.0.0/0", "::/0"), at(CORE, 1)),
               *(line for net in NETS.values() for line in loopback(net * 10, 2)))
        self.route_out()
        self.route_back()
        start_bird(far, *bird_multihop(pair for net in NETS.values() for pair in ends(net * 10)))
        self.indexes = [index for net in PORTS.values() for index in add_multihop(self.bfdx, ends(net * 10))]

    def route_out(self, labels=None):
        self.ours.ip(*(line for port, net in NETS.items() for line in routes(
            at(net * 10, 2), at(net, 2), f"encap mpls {labels}" if labels else "",
            f"dev {port}" + " vrf red" * (net == RED))))

    def route_back(self, labels=(None, None), nets=tuple(NETS.values())):
        """`labels` are for IPv4 and IPv6."""
        self.router.ip(*(f"route replace {to} {f'encap mpls {label}' if label else ''} via {gateway}" for net in nets
                         for to, gateway, label in zip(at(net * 10, 1), at(net, 1), labels)))

    def assert_kernel_gets_through(self):
        for local, peer in ends(10):
            assert_reaches(self.ours, peer, through=local)


@pytest.fixture(scope="module")
def network(shared_lab):
    return Network(shared_lab)


@pytest.fixture
def net(network):
    """Its sessions are Up over plain IP."""
    network.route_out()
    network.route_back()
    network.assert_kernel_gets_through()
    await_up(network.bfdx, network.indexes)
    return network


def test_a_labelled_route_is_used_and_its_session_fails_with_the_lsp(net):
    lsp = f"100 via inet {at(CORE, 2)[0]}"
    mpls(net.router, f"route replace {lsp}")
    before = await_up(net.bfdx, net.indexes)
    net.route_out(100)
    net.assert_kernel_gets_through()
    assert_holds(net.bfdx, before)
    mpls(net.router, f"route delete {lsp}")
    await_fields(net.bfdx, net.indexes, state="down", labels=[100])
    mpls(net.router, f"route add {lsp}")
    before = await_up(net.bfdx, net.indexes)
    net.route_out()
    await_fields(net.bfdx, net.indexes, labels=[])
    assert_holds(net.bfdx, before)


@pytest.mark.parametrize("labels", [("0", "2"), ("200", "200"), ("200/0", "200/2")],
                         ids=["explicit-null", "our-label", "both"])
def test_labels_that_the_kernel_would_pop_for_itself_are_received(net, labels):
    mpls(net.ours, "route replace 200 dev lo")
    net.ours.sysctl("net.mpls.conf.lo.input=1")  # What is left of a stack comes in again by lo.
    before = await_up(net.bfdx, net.indexes)
    net.route_back(labels)
    net.assert_kernel_gets_through()
    assert_holds(net.bfdx, before)


def test_a_label_that_we_no_longer_pop_is_not_received(net):
    mpls(net.ours, "route replace 200 dev lo")
    before = await_up(net.bfdx, net.indexes)
    net.route_back(("200", "200"))
    assert_holds(net.bfdx, before)
    on_eth1, others = net.indexes[:2], net.indexes[2:]
    net.ours.sysctl("net.mpls.conf.eth1.input=0")
    try:
        await_fields(net.bfdx, on_eth1, state="down", diag=1)
        await_up(net.bfdx, others)
    finally:
        net.ours.sysctl("net.mpls.conf.eth1.input=1")
    await_up(net.bfdx, on_eth1)
    mpls(net.ours, "route delete 200")
    await_fields(net.bfdx, net.indexes, state="down", diag=1)


def test_a_vpn_label_leads_into_its_vrf(net):
    """The packets arrive on an interface of the default VRF."""
    mpls(net.ours, "route replace 201 dev red")
    net.router.ip(*routes(at(RED * 10, 1), at(1, 1), "encap mpls 201"))
    for local, peer in ends(RED * 10):
        wait_until(lambda: net.ours.run("ping", "-n", "-c", 1, "-W", 0.5, "-I", "red", "-I", local, peer,
                                        check=False).returncode == 0, f"the kernel to reach {peer}")
    await_up(net.bfdx, add_multihop(net.bfdx, ends(RED * 10), vrf="red"), interface="eth4")
