"""Multihop sessions through a router, which we can reach by two ports."""
import time
from ipaddress import IPv4Address

import pytest

from bfdx import PORT, Bfdx, session
from lab import frozen, wait_until
from peers import Bird, Frr, bird_bfd, frr_bfd

PORTS = '[[port]]\nname = "eth0"\n[[port]]\nname = "eth1"\n'
ENDS = (("10.0.0.1", "10.2.0.2"), ("2001:db8::1", "2001:db8:2::2"))


class Routed:
    """Our addresses are on lo. The router is at 10.N.0.1 and 2001:db8:N::1, where N is 10, 11 or 2."""

    def __init__(self, lab):
        self.ours, self.router, self.far = lab.host("ours"), lab.host("router"), lab.host("far")
        self.router.forward()
        self.ours.add_addresses("10.0.0.1/32", "2001:db8::1/128", interface="lo")
        for host, interface, net in ((self.ours, "eth0", 10), (self.ours, "eth1", 11), (self.far, "eth0", 2)):
            lab.veth(host, self.router, interface, f"net{net}")
            host.add_addresses(f"10.{net}.0.2/24", f"2001:db8:{net}::2/64", interface=interface)
            self.router.add_addresses(f"10.{net}.0.1/24", f"2001:db8:{net}::1/64", interface=f"net{net}")
        self.far.ip("route add default via 10.2.0.1", "route add ::/0 via 2001:db8:2::1")
        self.route_out(10)
        self.route_back(10)

    def route_out(self, net):
        self.ours.ip(f"route replace 10.2.0.0/24 via 10.{net}.0.1",
                     f"route replace 2001:db8:2::/64 via 2001:db8:{net}::1")

    def route_back(self, net):
        self.router.ip(f"route replace 10.0.0.1 via 10.{net}.0.2",
                       f"route replace 2001:db8::1 via 2001:db8:{net}::2")

    def bfdx(self, **keys):
        return Bfdx(self.ours, PORTS + "".join(session(far, local=ours, multihop=True, **keys)
                                               for ours, far in ENDS))

    def bird(self, auth=""):
        self.far.sysctl("net.ipv4.ip_default_ttl=64")
        return Bird(self.far, bird_bfd(*(f"{ours} local {far} multihop" for ours, far in ENDS),
                                       options="interval 50 ms; multiplier 10; " + auth))


@pytest.fixture
def routed(lab):
    return Routed(lab)


@pytest.mark.quick
def test_follows_the_route_and_receives_on_any_port(routed):
    bfdx = routed.bfdx(auth={"type": "md5", "key_id": 2, "key": "secret"})
    bird = routed.bird('authentication keyed md5; password "secret" { id 2; };')
    bfdx.wait("up", count=2, port="eth0", detect_time_us=500_000)
    routed.route_out(11)
    bfdx.wait("up", port="eth1")
    time.sleep(0.7)
    assert (bfdx.downs(), bird.downs()) == (0, 0)
    assert routed.ours.icmp_errors_sent() == 0

    routed.ours.ip("route delete 10.2.0.0/24", "route delete 2001:db8:2::/64")
    wait_until(lambda: all(one["down_count"] and one["path"] == "no-route" for one in bfdx.sessions()), "Down")
    routed.route_out(10)
    bfdx.wait("up", port="eth0")


@pytest.mark.quick
def test_with_frr_at_and_below_the_ttl_floor(routed):
    frr = Frr(routed.far)
    frr.start("bfdd", frr_bfd(*(f"{ours} multihop local-address {far}" for ours, far in ENDS)))
    bfdx = routed.bfdx(min_ttl=254)
    bfdx.wait("up", count=2, ctrl_drop=0, detect_time_us=500_000)
    frr.wait("up", *(ours for ours, _ in ENDS))
    bfdx.reload(PORTS + "".join(session(far, local=ours, multihop=True, min_ttl=255) for ours, far in ENDS))
    bfdx.wait("down", problem="the peer's packets have a wrong TTL, below 255; lower min_ttl, or have it send 255")


def test_finding_the_routes_of_many_sessions_holds_up_nothing_else(bare_pair):
    host, count = bare_pair.ours, 20_000
    host.ip("route add 10.0.0.0/8 via 192.0.2.2", f"neigh add 192.0.2.2 lladdr {bare_pair.theirs.mac()} dev eth0")
    bfdx = Bfdx(host, PORT + "".join(
        session(str(IPv4Address("10.0.0.1") + n), local="192.0.2.1", multihop=True, passive=True)
        for n in range(count)))
    samples = range(1, count, count // 10)
    with bfdx.api() as api:
        wait_until(lambda: all(api.ask("show session", index=n)["path"] == "ready" for n in samples), "routes")
        # The daemon finds the requests waiting beside the news, so the test's own pace does not matter.
        with frozen(bfdx.process):
            host.ip("link set eth0 down")
            for _ in range(5):
                api.send("show ports")
            for index in samples:
                api.send("show session", index=index)
        assert not [api.read()["result"][0]["carrier"] for _ in range(5)][-1]
        assert "ready" in [api.read()["result"]["path"] for _ in samples]
    bfdx.wait("down", count=count, path="no-route", timeout=30)
