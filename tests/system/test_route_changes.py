"""A change to a route or a neighbour costs only the sessions that it touches, and none of those is missed."""
import pytest

from bfdx import PORT, Bfdx, session
from lab import frozen, wait_until

GATEWAYS = {f"192.0.2.{n}": f"02:00:00:00:00:0{n}" for n in (2, 3, 4)}
NETS, EACH = 10, 20


class Fan:
    """Sessions to 10.N.0.M, all by way of 192.0.2.2."""

    def __init__(self, host):
        self.host = host
        host.ip(*(f"neigh replace {gateway} lladdr {mac} dev eth0" for gateway, mac in GATEWAYS.items()),
                "route add 10.0.0.0/8 via 192.0.2.2", "route add default via 192.0.2.4 table 9")
        self.bfdx = Bfdx(host, PORT + "".join(
            session(f"10.{net}.0.{n + 1}", local="192.0.2.1", multihop=True, passive=True)
            for net in range(NETS) for n in range(EACH)))

    def lookups(self):
        return self.bfdx.ask("show daemon")["path_lookups"]

    def await_mac(self, net, mac):
        with self.bfdx.api() as api:
            wait_until(lambda: all(api.ask("show session", index=net * EACH + n + 1)["next_hop_mac"] == mac
                                   for n in range(EACH)), f"10.{net}.0.0/16 to go to {mac}")


@pytest.fixture
def fan(bare_pair):
    bare_pair.ours.sysctl("net.ipv6.conf.all.disable_ipv6=1")  # Its addresses come in their own time.
    return Fan(bare_pair.ours)


def test_only_the_sessions_under_a_route_or_behind_a_neighbour_are_looked_up(fan):
    # A rule costs a round of all sessions, which ends with these.
    fan.host.ip("rule add to 10.9.0.0/16 table 9")
    fan.await_mac(9, GATEWAYS["192.0.2.4"])
    before = fan.lookups()
    fan.host.ip("route add 172.16.0.0/12 via 192.0.2.3", "neigh add 192.0.2.9 lladdr 02:00:00:00:00:09 dev eth0",
                "route add 10.3.0.0/16 via 192.0.2.3")
    fan.await_mac(3, GATEWAYS["192.0.2.3"])
    assert fan.lookups() - before == EACH
    fan.host.ip("neigh replace 192.0.2.3 lladdr 02:00:00:00:00:33 dev eth0")
    fan.await_mac(3, "02:00:00:00:00:33")
    assert fan.lookups() - before == 2 * EACH


def test_a_next_hop_object_and_a_route_that_is_lost_in_a_flood_are_followed(fan):
    fan.host.sysctl("net.ipv4.nexthop_compat_mode=0")  # Its routes are then not announced again.
    fan.host.ip("nexthop add id 1 via 192.0.2.3 dev eth0", "route add 10.1.0.0/16 nhid 1")
    fan.await_mac(1, GATEWAYS["192.0.2.3"])
    fan.host.ip("nexthop replace id 1 via 192.0.2.4 dev eth0")
    fan.await_mac(1, GATEWAYS["192.0.2.4"])

    with frozen(fan.bfdx.process):
        fan.host.ip(*(f"route add 172.16.{n >> 8}.{n & 255} via 192.0.2.3" for n in range(3000)),
                    "route add 10.2.0.0/16 via 192.0.2.3")
    fan.await_mac(2, GATEWAYS["192.0.2.3"])
