"""Random stacks of devices on some ports, and routes through them, as lines for `ip` and `bridge`."""
import itertools
import random
from typing import NamedTuple

from devices import at, numbered, vrf

PROTOCOLS = ("802.1Q", "802.1ad")
MOST_TAGS, MOST_DEPTH = 3, 5
GATEWAYS = (2, 3)  # The last part of each neighbour's address.


class Tag(NamedTuple):
    protocol: str
    number: int


class Stack(NamedTuple):
    top: str
    net: int
    vrf: str | None


class Plan:
    def __init__(self, seed, ports):
        self.random = random.Random(seed)
        self.free_ports = self.random.sample(ports, len(ports))
        self.vlan_ids = self.random.sample(range(2, 4095), 100)
        self.numbers = itertools.count(1)
        self.devices = []  # Lowest first.
        self.ip, self.bridge, self.rules = [], [], {"-4": [], "-6": []}
        self.sessions = []  # The keys of each.
        self.balances = False

        stacks = []
        while self.free_ports and len(stacks) < 3:
            stacks.append(self.stack(len(stacks) + 1))
        for net in range(101, 105):
            home = self.random.choice(stacks)
            self.multihop(net, home, [stack for stack in stacks if stack.vrf == home.vrf])

    def __str__(self):
        return "\n".join([*(f"ip {line}" for line in self.ip), *(f"bridge {line}" for line in self.bridge),
                          *(f"ip {family} {line}" for family, lines in self.rules.items() for line in lines)])

    def chance(self, probability):
        return self.random.random() < probability

    def name(self, kind):
        return f"{kind}-{next(self.numbers)}"

    def stack(self, net):
        self.macs = [f"02:00:00:00:{net:02x}:{gateway:02x}" for gateway in GATEWAYS]
        top = self.device(self.free_ports.pop(), self.random.randint(1, MOST_DEPTH), [])
        name = self.random.choice((None, "red", "blue"))
        if name and name not in self.devices:
            self.devices.append(name)
            self.ip.append(vrf(name, 100 + len(name)))
        self.ip += [*([f"link set {top} master {name}"] if name else []), *numbered(top, net, 1),
                    *(f"neighbour replace {address} lladdr {mac} dev {top}"
                      for gateway, mac in zip(GATEWAYS, self.macs) for address in at(net, gateway))]
        for peer in at(net, self.random.choice(GATEWAYS)):
            self.sessions.append({"peer": peer, **self.random.choice(({"interface": top}, {"vrf": name or "default"}))})
        return Stack(top, net, name)

    def device(self, port, depth, tags, in_bridge=False, hashed=False):
        """Makes a device on `port`, and perhaps on free ones, for frames that have `tags`, the outermost first."""
        if depth == 0:
            return port
        kinds = ["macvlan", "bond"] + ["vlan"] * 2 * (len(tags) < MOST_TAGS) + ["bridge"] * 2 * (not in_bridge)
        kind = self.random.choice(kinds)
        name = self.name(kind)
        getattr(self, f"make_{kind}")(name, port, depth - 1, tags, hashed)
        self.devices.append(name)
        return name

    def add(self, name, words):
        """With a MAC that the seed decides, since a bond may hash it."""
        self.ip.append(f"link add {name} address 02:00:00:01:00:{next(self.numbers):02x} {words}")

    def make_vlan(self, name, port, depth, tags, hashed):
        tag = Tag(self.random.choice(PROTOCOLS), self.vlan_ids.pop())
        lower = self.device(port, depth, [tag, *tags], hashed=hashed)
        words = f"link {lower} up type vlan protocol {tag.protocol} id {tag.number}"
        if self.chance(0.3):
            self.add(name, words)
        else:
            self.ip.append(f"link add {name} {words}")

    def make_macvlan(self, name, port, depth, tags, hashed):
        lower = self.device(port, depth, tags, hashed=hashed)
        self.add(name, f"link {lower} up type macvlan mode {self.random.choice(('bridge', 'vepa', 'private'))}")

    def member_ports(self, port):
        return [port, self.free_ports.pop()] if self.free_ports and self.chance(0.7) else [port]

    def make_bond(self, name, port, depth, tags, hashed):
        # Under another that hashes, a bond would see only some hashes, and so hide a member that it would use.
        mode = self.random.choice(["active-backup"] * 2 + ["balance-rr"] + ["balance-xor"] * (not hashed))
        self.balances |= mode != "active-backup"
        members = [self.device(one, self.random.randint(0, depth), tags, hashed=hashed or mode == "balance-xor")
                   for one in self.member_ports(port)]
        # This policy takes the socket's own random hash, so that one flow can show us every member.
        self.add(name, f"up type bond miimon 100 mode {mode} xmit_hash_policy encap3+4")
        self.ip += [f"link set {member} {step}" for member in members for step in ("down", f"master {name}")]
        if mode == "active-backup":
            self.ip.append(f"link set {name} type bond primary {self.random.choice(members)}")

    def make_bridge(self, name, port, depth, tags, hashed):
        filtering, protocol = self.chance(0.6), self.random.choice(PROTOCOLS)
        vlans, tag = [], None
        if filtering and tags and tags[0].protocol == protocol:
            tag, *tags = tags
            vlans.append(f"vlan add dev {name} vid {tag.number} self")
        elif filtering:
            tag = Tag(protocol, self.vlan_ids.pop())
            vlans.append(f"vlan add dev {name} vid {tag.number} pvid untagged self")
        members = []
        for one in self.member_ports(port):
            trunk = filtering and len(tags) < MOST_TAGS and self.chance(0.5)
            members.append(self.device(one, self.random.randint(0, depth), [tag, *tags] if trunk else tags,
                                       in_bridge=True, hashed=hashed))
            if filtering:
                vlans.append(f"vlan add dev {members[-1]} vid {tag.number}" + " pvid untagged" * (not trunk))
        self.add(name, f"up type bridge mcast_snooping 0 vlan_filtering {filtering:d} vlan_protocol {protocol}")
        self.ip += [f"link set {member} master {name}" for member in members]
        self.bridge += vlans + [f"fdb replace {mac} dev {self.random.choice(members)} master static"
                                + (f" vlan {tag.number}" if filtering else "") for mac in self.macs]

    def route(self, family, peer, stacks, table):
        hops = [(stack, gateway) for stack in stacks for gateway in GATEWAYS]
        words = []
        for stack, gateway in self.random.sample(hops, min(len(hops), self.random.choice((1, 1, 2, 3)))):
            labels = [str(self.random.randrange(16, 1 << 20)) for _ in range(self.random.randint(1, 5))]
            encap = f"encap mpls {'/'.join(labels)} " if self.chance(0.5) else ""
            words.append(f"{encap}via {at(stack.net, gateway)[family]} dev {stack.top}")
        self.ip.append(f"route add {peer} {table} "
                       + (words[0] if len(words) == 1 else " ".join(f"nexthop {hop}" for hop in words)))

    def multihop(self, net, home, stacks):
        for family, (flag, local, peer) in enumerate(zip(self.rules, at(home.net, 1), at(net, 2))):
            self.route(family, peer, stacks, f"vrf {home.vrf}" if home.vrf else "")
            if self.chance(0.5):
                match = self.random.choice(("ipproto udp dport 4784", "ipproto udp dport 3784", "ipproto tcp",
                                            "tos 0x10", f"from {local}"))
                self.route(family, peer, stacks, f"table {1000 + net}")
                self.rules[flag].append(f"rule add priority {net} to {peer} {match} table {1000 + net}")
            self.sessions.append({"peer": peer, "local": local, "type": "multihop", "vrf": home.vrf or "default",
                                  "dscp": self.random.choice((4, 48))})
