"""Each scenario runs twice, with bfdd alone and with bfdx under it. FRR's clients must see the same."""
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bfdx import PORT, Bfdx, table
from lab import Lab, Pair, wait_until
from peers import frr_version, needs_frr
from routers import OURS, THEIRS, FrrRouter, has_route

# Longer than bfdx withholds a first Up, or a deleted session's peer takes to time out.
SETTLING = 3


class Client:
    """A daemon of FRR that asks bfdd for a session. The far end runs the same, on its own bfdd."""
    daemon = owner = listing = loss = None

    def prepare(self, router):
        pass

    def start(self, router):
        router.start(self.daemon, self.config(router))

    def hears(self, router):
        found = re.search(r"(?:Status:|BFD is active, status) (\w+( Down)?)", router.ask(self.daemon, self.listing))
        return found and found[1]

    def is_up(self, router):
        return self.hears(router) == "Up"

    def losses(self, router):
        return len(re.findall(self.loss, router.host.log(self.daemon)))


class Bgp(Client):
    daemon, owner, listing = "bgpd", "bgp", "show bgp neighbors"
    lines = ()

    def neighbor(self, router):
        return router.peer.address

    def config(self, router):
        name = self.neighbor(router)
        return "\n".join((
            f"router bgp {router.end.asn}", f"bgp router-id {router.end.router_id}", "no bgp ebgp-requires-policy",
            "no bgp network import-check", f"neighbor {name}{' interface' * (name == 'eth0')} remote-as external",
            f"neighbor {name} timers connect 1", *(line.format(name=name, own=router.end) for line in self.lines),
            f"neighbor {name} bfd", "address-family ipv4 unicast", f"network {router.end.prefix}", ""))

    def row(self, router):
        return router.json("bgpd", "show bgp neighbors json")[self.neighbor(router)]

    def is_up(self, router):
        return self.row(router)["bgpState"] == "Established" and super().is_up(router)

    def losses(self, router):
        return self.row(router)["connectionsDropped"]


class Unnumbered(Bgp):
    def neighbor(self, router):
        return "eth0"


class Multihop(Bgp):
    lines = ("neighbor {name} ebgp-multihop 2", "neighbor {name} update-source {own.router_id}")

    def neighbor(self, router):
        return router.peer.router_id


class Graceful(Bgp):
    lines = ("bgp graceful-restart", "bgp graceful-restart preserve-fw-state")


class Strict(Bgp):
    lines = ("neighbor {name} bfd", "neighbor {name} bfd strict")


class Ospf(Client):
    daemon, owner, listing, loss = "ospfd", "ospf", "show ip ospf neighbor detail", r"AdjChg: .*Full -> "

    def config(self, router):
        return ("interface eth0\n ip ospf area 0\n ip ospf network point-to-point\n ip ospf hello-interval 1\n"
                " ip ospf dead-interval 180\n ip ospf bfd\n"
                f"router ospf\n ospf router-id {router.end.router_id}\n log-adjacency-changes\n")

    def is_up(self, router):
        return "Full" in router.ask(self.daemon, self.listing) and super().is_up(router)


class Ospf6(Ospf):
    daemon, listing = "ospf6d", "show ipv6 ospf6 neighbor detail"

    def config(self, router):
        return (f"router ospf6\n ospf6 router-id {router.end.router_id}\n log-adjacency-changes\nexit\n"
                "interface eth0\n ipv6 ospf6 area 0\n ipv6 ospf6 network point-to-point\n"
                " ipv6 ospf6 hello-interval 1\n ipv6 ospf6 dead-interval 180\n ipv6 ospf6 bfd\n")


class Isis(Client):
    daemon, owner, listing, loss = "isisd", "isis", "show isis neighbor detail", r"ADJCHANGE: .* from Up to "

    def config(self, router):
        return (f"router isis 1\n net 49.0001.0000.0000.{router.end.asn % 10:04}.00\n is-type level-2-only\n"
                " log-adjacency-changes\ninterface eth0\n ip router isis 1\n isis network point-to-point\n"
                " isis hello-interval 1\n isis hello-multiplier 100\n isis bfd\n")


class Pim(Client):
    daemon, owner, listing, loss = "pimd", "pim", "show ip pim neighbor detail", r"PIM NEIGHBOR DOWN"

    def config(self, router):
        return "interface eth0\n ip pim\n ip pim hello 1 180\n ip pim bfd\n"


class Static(Client):
    daemon, owner = "staticd", "static"

    def prepare(self, router):
        router.host.spawn("routes", "ip", "monitor", "route")
        router.start("mgmtd")

    def start(self, router):
        router.start("staticd")
        wait_until(lambda: "staticd" in router.ask("mgmtd", "show mgmt backend-adapter all"), "staticd to register")

        def configured():
            try:
                router.configure("mgmtd", f"ip route {router.peer.prefix} {router.peer.address} bfd")
            except AssertionError as refusal:
                assert "could not lock" in str(refusal)
                return False
            return True

        wait_until(configured, "mgmtd to let go of the config that it sends to staticd")

    def is_up(self, router):
        states = [one["status"] for one in router.bfd_peers().values()]
        return has_route(router.host, router.peer.prefix) and "up" in states

    def losses(self, router):
        return router.host.log("routes").count(f"Deleted {router.peer.prefix}")


class Routers:
    def __init__(self, lab, client, offloaded):
        self.pair, self.client, self.offloaded = Pair(lab), client, offloaded
        self.both = self.ours, self.far = FrrRouter(self.pair.ours, OURS), FrrRouter(self.pair.theirs, THEIRS)
        for router in self.both:
            client.prepare(router)
        self.far.start("bfdd")
        if offloaded:
            self.ours.start_bfdd()
            self.bfdx = Bfdx(self.pair.ours, PORT + table("[frr]", bfd_socket=self.ours.bfd_socket,
                                                          vty_dir=str(self.ours.folder)))
            wait_until(lambda: self.bfdx.ask("show consumers")[0]["connection"] == "connected", "bfdd")
        else:
            self.ours.start("bfdd")

    def start(self):
        """The far end first, so that it answers at once."""
        self.client.start(self.far)
        time.sleep(1)
        self.client.start(self.ours)

    def wait_up(self):
        wait_until(lambda: all(map(self.client.is_up, self.both)), "both ends", timeout=40, interval=0.2)

    def settle(self):
        self.wait_up()
        time.sleep(SETTLING)
        self.wait_up()

    def losses(self):
        return [self.client.losses(router) for router in self.both]


def compared(client, scenario):
    """Returns what `scenario` saw, both times."""
    def play(offloaded):
        lab = Lab()
        try:
            return scenario(Routers(lab, client, offloaded))
        finally:
            print(f"=== {'bfdx' if offloaded else 'bfdd alone'}\n{lab.logs()}")
            lab.close()

    with ThreadPoolExecutor() as pool:
        alone, offloaded = pool.map(play, (False, True))
    assert offloaded == alone
    return alone


@pytest.mark.parametrize("client", [
    Bgp, Unnumbered, Multihop, Ospf, Ospf6, Isis, Pim,
    pytest.param(Strict, marks=needs_frr(10, 4)), pytest.param(Static, marks=needs_frr(9, 0))])
def test_a_start_resets_nothing_and_a_cut_resets_each_end(client):
    def scenario(net):
        net.start()
        net.settle()
        at_first = net.losses()
        if net.offloaded:
            net.bfdx.wait("up", owners=[client.owner])
        net.pair.wire.cut_bfd()
        wait_until(lambda: all(now > then for now, then in zip(net.losses(), at_first)), "the loss", timeout=5)
        net.pair.wire.restore()
        net.wait_up()
        return at_first

    at_first = compared(client(), scenario)
    assert client is Static or at_first == [0, 0]


@pytest.mark.parametrize("client", [
    Bgp, pytest.param(Strict, marks=needs_frr(10, 4)), pytest.param(Static, marks=needs_frr(9, 0))])
def test_a_session_that_has_never_been_up(client):
    # With its own bfdd too, FRR 10.3 resets each connection of a neighbour whose BFD is Down.
    peers_anyway = client is Bgp and frr_version() != (10, 3)

    def scenario(net):
        net.pair.wire.cut_bfd()
        net.start()
        if peers_anyway:
            net.ours.wait_bgp()
        time.sleep(2 * SETTLING)
        seen = has_route(net.ours.host, THEIRS.prefix), net.losses()
        net.pair.wire.restore()
        net.wait_up()
        return seen

    routed, _ = compared(client(), scenario)
    assert client is Static or routed == peers_anyway


def test_a_graceful_restart_of_the_far_bgpd():
    def scenario(net):
        net.start()
        net.settle()
        net.ours.wait_bgp()
        net.far.stop("bgpd", signal.SIGKILL)
        time.sleep(SETTLING)
        kept = has_route(net.ours.host, THEIRS.prefix)
        net.far.start_again("bgpd")
        net.settle()
        net.ours.wait_bgp()
        return kept

    compared(Graceful(), scenario)


def test_the_far_end_takes_a_stop_of_bfdx_as_it_takes_a_shutdown_in_bfdd():
    def scenario(net):
        net.start()
        net.settle()
        if net.offloaded:
            net.bfdx.stop()
        else:
            net.ours.configure("bfdd", "bfd", "profile shut", "shutdown")
            net.ours.configure("bgpd", f"router bgp {OURS.asn}", f"neighbor {THEIRS.address} bfd profile shut")
        time.sleep(SETTLING)
        return net.client.losses(net.far) != 0

    assert compared(Bgp(), scenario) == (frr_version() < (10, 7))
