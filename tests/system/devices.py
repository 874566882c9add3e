"""What the tests of interfaces share. Net N is 10.N.0.0/24 and 2001:db8:N::/64, and we are at .1 and ::1."""
import json

from bfdx import Bfdx, session, table
from lab import IN_GUEST, wait_until
from peers import Bird, bird_bfd

MODES = ("af_packet", "af_xdp", "exclusive")
INTERVAL_MS, MULTIPLIER = (200, 15) if IN_GUEST else (50, 20)
TIMERS = {"tx": f"{INTERVAL_MS}ms", "rx": f"{INTERVAL_MS}ms", "multiplier": MULTIPLIER}
ECHO = {"echo_tx": f"{INTERVAL_MS}ms", "echo_rx": f"{INTERVAL_MS}ms"}
FRR_TIMERS = (f"transmit-interval {INTERVAL_MS}", f"receive-interval {INTERVAL_MS}", f"detect-multiplier {MULTIPLIER}")


def at(net, end):
    return f"10.{net}.0.{end}", f"2001:db8:{net}::{end}"


def ends(net, far_net=None):
    """Our address and the peer's, for each family."""
    return list(zip(at(net, 1), at(far_net or net, 2)))


def numbered(interface, net, end, lengths=(24, 64)):
    """Lines for `ip`."""
    return [f"link set dev {interface} up",
            *(f"address add {address}/{length} dev {interface}" for address, length in zip(at(net, end), lengths))]


def loopback(net, end, interface="lo"):
    return numbered(interface, net, end, lengths=(32, 128))


def routes(destinations, gateways, before="", after=""):
    return [f"route replace {to} {before} via {gateway} {after}" for to, gateway in zip(destinations, gateways)]


def vlan(lower, number, protocol="802.1Q"):
    return f"link add {lower}.{number} link {lower} up type vlan protocol {protocol} id {number}"


def vrf(name, number):
    return f"link add {name} up type vrf table {number}"


def cable(a, b, *names):
    """Veth pairs with one name at both ends."""
    a.ip(*(f"link add name {name} up type veth peer name {name} netns {b.namespace}" for name in names))
    b.ip(*(f"link set dev {name} up" for name in names))


def links(host):
    return {one["ifname"]: one for one in json.loads(host.run("ip", "-json", "-details", "link").stdout)}


def assert_reaches(host, *addresses, through=None):
    """Tells a fault of the set-up, or of an exclusive port, from a session's. `through` is a device or an address."""
    for address in addresses:
        wait_until(lambda: host.run("ping", "-n", "-c", 1, "-W", 0.5, *(["-I", through] if through else []), address,
                                    check=False).returncode == 0, f"the kernel to reach {address}")


def start_on_ports(host, ports, config=""):
    """Starts bfdx. `ports` maps each name to a mode, and to the host that gets the far end under the same name.

    DPDK's tap driver stands for the NIC of an exclusive port, and nftables plugs it into a veth.
    """
    sections, plugs, forwarding = "", [], ""
    for number, (name, (mode, far)) in enumerate(ports.items()):
        if mode == "exclusive":
            sections += table("[[port]]", name=name,
                              vdev=f"net_tap{number},iface=nic-{name},mac=02:00:00:00:07:{number:02x}")
            plugs += [f"link add wire-{name} up type veth peer name {name} netns {far.namespace}",
                      f"link set nic-{name} up"]
            for here, there in (("nic", "wire"), ("wire", "nic")):
                forwarding += (f'chain {here}{number} {{ type filter hook ingress device "{here}-{name}" priority 0;'
                               f' fwd to "{there}-{name}"; }}\n')
        else:
            sections += table("[[port]]", name=name, driver=mode)
            cable(host, far, name)
        if mode == "af_xdp":  # A veth passes a tag beside the frame, where XDP cannot see it.
            far.run("ethtool", "-K", name, "txvlan", "off", "tx-vlan-stag-hw-insert", "off")
    bfdx = Bfdx(host, sections + config)
    if plugs:
        host.ip(*plugs)
        host.run("nft", "-f", "-", input=f"table netdev plugs {{\n{forwarding}}}")
        for name, (mode, far) in ports.items():
            if mode == "exclusive":
                far.ip(f"link set dev {name} up")
    return bfdx


def sessions_to(peers, **keys):
    return "".join(session(peer, **TIMERS, **keys) for peer in peers)


def add(bfdx, peers, **keys):
    """Returns the indexes of the new sessions."""
    return [bfdx.ask("add", peer=peer, **TIMERS, **keys)["index"] for peer in peers]


def add_multihop(bfdx, pairs, **keys):
    return [index for local, peer in pairs for index in add(bfdx, [peer], local=local, multihop=True, **keys)]


def start_bird(host, *neighbors):
    return Bird(host, bird_bfd(*neighbors, options=f"interval {INTERVAL_MS} ms; multiplier {MULTIPLIER};"))


def bird_multihop(pairs):
    return [f"{ours} local {theirs} multihop" for ours, theirs in pairs]


def indexes_of(bfdx, peers, **selector):
    return [bfdx.session(peer, **selector)["index"] for peer in peers]


def details(bfdx, indexes):
    assert indexes
    with bfdx.api() as api:
        return [api.ask("show session", index=index) for index in indexes]


def await_fields(bfdx, indexes, timeout=15, **wanted):
    """Returns the details of these sessions, once all have these fields."""
    found = []

    def odd():
        found[:] = details(bfdx, indexes)
        return [{key: one.get(key) for key in ("peer", "state", "path", "problem", *wanted)}
                for one in found if not wanted.items() <= one.items()]

    try:
        wait_until(lambda: not odd(), wanted, timeout, interval=INTERVAL_MS / 1000)
    except AssertionError as error:
        raise AssertionError(f"{error}; these differ: {odd()}") from None
    return found


def await_up(bfdx, indexes, **wanted):
    """Up, and past the Poll that brings in the timers."""
    return await_fields(bfdx, indexes, state="up", detect_time_us=INTERVAL_MS * MULTIPLIER * 1000, **wanted)


def assert_holds(bfdx, before, *counters):
    """The sessions, whose earlier details are `before`, have had no Down, and last a detection time more.

    A peer that stopped hearing us would say so within that time, and so take our end Down too.
    """
    indexes = [one["index"] for one in before]
    start = details(bfdx, indexes)

    def lasted():
        now = details(bfdx, indexes)
        for old, new in zip(before, now):
            assert (new["state"], new["down_count"]) == ("up", old["down_count"]), (new["peer"], new["downs"][:1])
        return all(new[counter] > old[counter] + MULTIPLIER + 5
                   for old, new in zip(start, now) for counter in counters or ["ctrl_out"])

    wait_until(lasted, f"more of {counters or 'ctrl_out'}", interval=INTERVAL_MS / 500)
