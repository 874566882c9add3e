"""FRR, BIRD and GoBGP as the BGP and LDP routers of a Pair."""
import json
from typing import NamedTuple

from lab import stop, wait_until
from peers import Bird, Frr


class End(NamedTuple):
    address: str
    router_id: str  # Also its LDP transport address.
    asn: int
    prefix: str  # What its BGP announces.


OURS = End("192.0.2.1", "10.255.0.1", 65001, "198.51.100.0/24")
THEIRS = End("192.0.2.2", "10.255.0.2", 65002, "203.0.113.0/24")
HOLD_TIME = 180  # Of BGP and LDP, in seconds: longer than any test.


def other(end):
    return THEIRS if end == OURS else OURS


def has_route(host, prefix):
    return bool(host.run("ip", "route", "show", prefix).stdout)


class FrrRouter(Frr):
    """Runs zebra. Each start_ method adds a daemon."""

    def __init__(self, host, end):
        self.end, self.peer = end, other(end)
        self.started_with = {}
        host.add_addresses(f"{end.router_id}/32", interface="lo")
        host.ip(f"route add {self.peer.router_id}/32 via {self.peer.address}")
        super().__init__(host)
        self.bfd_socket = f"unix:{self.folder}/dplane.sock"

    def start(self, daemon, *config_and_arguments):
        self.started_with[daemon] = config_and_arguments
        return super().start(daemon, *config_and_arguments)

    def start_again(self, daemon):
        self.start(daemon, *self.started_with[daemon])

    def stop(self, daemon, *signal):
        stop(self.processes[daemon], *signal)

    def start_bfdd(self, config=""):
        """With bfdx as its data plane."""
        self.start("bfdd", config, "--dplaneaddr", self.bfd_socket)

    def start_bgp(self, *lines):
        """`lines` go under `router bgp`."""
        neighbor = f"neighbor {self.peer.address}"
        self.start("bgpd", "\n".join((
            f"router bgp {self.end.asn}", f"bgp router-id {self.end.router_id}",
            "no bgp ebgp-requires-policy", "no bgp network import-check", "bgp log-neighbor-changes",
            f"{neighbor} remote-as {self.peer.asn}", f"{neighbor} timers 60 {HOLD_TIME}",
            f"{neighbor} timers connect 1", *lines,
            "address-family ipv4 unicast", f"network {self.end.prefix}", "")))

    def start_ldp(self, interfaces=("eth0",)):
        self.start("ldpd", "\n".join((
            "mpls ldp", f"router-id {self.end.router_id}", "discovery hello interval 1",
            f"discovery hello holdtime {HOLD_TIME}", "address-family ipv4", f"session holdtime {HOLD_TIME}",
            f"discovery transport-address {self.end.router_id}",
            *(f"interface {name}\nexit" for name in interfaces), "")))

    def bgp_neighbor(self):
        return self.json("bgpd", f"show bgp neighbors {self.peer.address} json").get(self.peer.address, {})

    def wait_bgp(self):
        wait_until(lambda: self.bgp_neighbor().get("bgpState") == "Established", "BGP", timeout=30)
        wait_until(lambda: has_route(self.host, self.peer.prefix), "the BGP route")

    def ldp_operational(self):
        neighbors = self.json("ldpd", "show mpls ldp neighbor json").get("neighbors", [])
        return [one["state"] for one in neighbors] == ["OPERATIONAL"]

    def ldp_closings(self):
        """A session can be back before anyone sees its state."""
        return self.host.log("ldpd").count("closing session")

    def wait_ldp(self):
        wait_until(self.ldp_operational, "LDP", timeout=60)


class BirdRouter(Bird):
    """Its BGP protocol is called uplink. `more` is further config."""

    def __init__(self, host, end, more="", export="all", bgp_options=""):
        self.end, self.peer = end, other(end)
        self.config = f"""
            protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
            protocol static {{ ipv4; route {end.prefix} blackhole; }}
            protocol bgp uplink {{
                debug {{ states, events }}; {bgp_options}
                local {end.address} as {end.asn}; neighbor {self.peer.address} as {self.peer.asn};
                hold time {HOLD_TIME}; connect delay time 1; connect retry time 1; error wait time 1, 1;
                ipv4 {{ import all; export {export}; }};
            }}
            {more}"""
        super().__init__(host, self.config, end.router_id)

    def bgp(self):
        """The "Key: value" lines of `show protocols all`."""
        lines = (line.split(":", 1) for line in self.ask("show protocols all uplink").splitlines()[3:])
        return {line[0].strip(): line[1].strip() for line in lines if len(line) == 2}

    def wait_bgp(self):
        wait_until(lambda: self.bgp().get("BGP state") == "Established", "BGP", timeout=30)
        wait_until(lambda: has_route(self.host, self.peer.prefix), "the BGP route")

    def times_established(self):
        return self.host.log(self.name).count("uplink: State changed to up")


class GoBgp:
    def __init__(self, host, end):
        self.host, self.peer = host, other(end)
        config = host.folder / "gobgpd.toml"
        config.write_text(f"""
            [global]
            config = {{ as = {end.asn}, router-id = "{end.router_id}" }}
            [[neighbors]]
            config = {{ neighbor-address = "{self.peer.address}", peer-as = {self.peer.asn} }}
            [neighbors.timers]
            config = {{ hold-time = {HOLD_TIME}, connect-retry = 1, idle-hold-time-after-reset = 1 }}""")
        host.spawn("gobgpd", "gobgpd", "-f", config, "--api-hosts", "127.0.0.1:50051", "--pprof-disable")

    def has_route(self):
        result = self.host.run("gobgp", "--json", "global", "rib", check=False)
        return result.returncode == 0 and self.peer.prefix in json.loads(result.stdout)
