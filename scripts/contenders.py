"""Two daemons of one kind, each on a CPU of its own, with sessions between them."""
import json
import resource
import shutil
from abc import ABC, abstractmethod
from ipaddress import IPv4Address

from namespaces import Bfdx, Sandbox, run

MACS = ("02:00:00:00:00:01", "02:00:00:00:00:02")


def address(end: int, number: int) -> IPv4Address:
    return IPv4Address("10.0.0.1") + (end << 23) + number


def bfdx_sessions(end: int, sessions: int, interval_us: int, multiplier: int = 3) -> str:
    profile = (f'[profile.p]\ntx = "{interval_us}us"\nrx = "{interval_us}us"\nmultiplier = {multiplier}\n'
               f'peer_mac = "{MACS[1 - end]}"\n')
    return profile + "".join(f'[[session]]\npeer = "{address(1 - end, n)}"\nlocal = "{address(end, n)}"\n'
                             'profile = "p"\n' for n in range(sessions))


def veth_pair(sandbox: Sandbox) -> list[str]:
    ends = [sandbox.namespace("a"), sandbox.namespace("b")]
    sandbox.ip(ends[0], f"link add eth0 address {MACS[0]} type veth peer name eth0 address {MACS[1]} "
                        f"netns {ends[1]}")
    for namespace in ends:
        sandbox.ip(namespace, "link set eth0 up")
    return ends


def memif_port(sandbox: Sandbox, end: int, number: int = 0) -> str:
    """End 1 is the server, and must start first. The rings are the largest that DPDK makes."""
    role = "server" if end == 1 else "client,rsize=14,bsize=128"
    return (f'name = "wan{number}"\nvdev = "net_memif{number},id={number},role={role},mac={MACS[end]},'
            f'socket-abstract=no,socket={sandbox.folder}/memif"\n')


class Contender(ABC):
    """End 0 is the one that is asked."""

    def __init__(self, sandbox: Sandbox, sessions: int, interval_us: int, multiplier: int) -> None:
        self.sandbox, self.sessions, self.interval_us, self.multiplier = sandbox, sessions, interval_us, multiplier
        self.ends = veth_pair(sandbox)
        # BIRD and FRR open a socket for each session.
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
        for end in (1, 0):
            self.start(end)

    @abstractmethod
    def start(self, end: int) -> None: ...

    @abstractmethod
    def all_up(self) -> bool: ...

    @abstractmethod
    def downs(self) -> int:
        """Grows with every Down."""

    def packets(self) -> int:
        """Grows with every packet that reaches end 0."""
        link = json.loads(run("ip", "-netns", self.ends[0], "-json", "-stats", "link", "show", "eth0"))[0]
        return int(link["stats64"]["rx"]["packets"])

    def pairs(self, end: int) -> list[tuple[IPv4Address, IPv4Address]]:
        return [(address(end, n), address(1 - end, n)) for n in range(self.sessions)]

    def use_kernel(self, end: int) -> None:
        """With static neighbours, so that ARP limits nothing."""
        self.sandbox.ip(self.ends[end], "address add " + f"{address(end, (1 << 23) - 9)}/8 dev eth0", *(
            line for ours, theirs in self.pairs(end) for line in (
                f"address add {ours}/32 dev eth0", f"neighbour add {theirs} lladdr {MACS[1 - end]} dev eth0")))

    def logged(self, name: str, *texts: str) -> int:
        log = (self.sandbox.folder / f"{name}.log").read_text()
        return sum(log.count(text) for text in texts)


class Bird(Contender):
    def start(self, end: int) -> None:
        self.use_kernel(end)
        config = self.sandbox.write(f"bird{end}.conf", (
            f"log stderr all; router id {address(end, 0)}; protocol device {{ scan time 600; }}\n"
            f'protocol bfd {{ debug {{ events }};\n'
            f'interface "*" {{ interval {self.interval_us} us; multiplier {self.multiplier}; }};\n'
            + "".join(f'neighbor {theirs} dev "eth0" local {ours};\n' for ours, theirs in self.pairs(end)) + "}\n"))
        self.sandbox.spawn(self.ends[end], f"bird{end}", "taskset", "-c", end, "bird", "-f", "-c", config,
                           "-s", self.sandbox.folder / f"bird{end}.ctl")

    def all_up(self) -> bool:
        return self.logged("bird0", " to Up") - self.downs() == self.sessions

    def downs(self) -> int:
        return self.logged("bird0", "changed state from Up")


class Frr(Contender):
    def start(self, end: int) -> None:
        self.use_kernel(end)
        folder = self.sandbox.folder / f"frr{end}"
        folder.mkdir()
        shutil.chown(folder, "frr", "frr")
        ms = self.interval_us // 1000
        (folder / "zebra.conf").write_text("")
        (folder / "bfdd.conf").write_text(
            f"bfd\n profile p\n  transmit-interval {ms}\n  receive-interval {ms}\n"
            f"  detect-multiplier {self.multiplier}\n exit\n" + "".join(
                f" peer {theirs} local-address {ours}\n  profile p\n exit\n" for ours, theirs in self.pairs(end)))
        has_control_socket = "--bfdctl" in run("/usr/lib/frr/bfdd", "--help")  # FRR 10.2 dropped it.
        for daemon in ("zebra", "bfdd"):
            extra = ["--bfdctl", folder / "bfdd.sock"] if daemon == "bfdd" and has_control_socket else []
            self.sandbox.spawn(self.ends[end], f"{daemon}{end}", "taskset", "-c", end, f"/usr/lib/frr/{daemon}",
                               "-f", folder / f"{daemon}.conf", "-i", folder / f"{daemon}.pid", "-z", folder / "zserv",
                               "--vty_socket", folder, "-P", 0, "--log", "stdout", *extra)

    def total(self, counter: str) -> int:
        folder = self.sandbox.folder / "frr0"
        if not (folder / "bfdd.vty").exists():
            return 0
        peers = run("vtysh", "--vty_socket", folder, "-d", "bfdd", "-c", "show bfd peers counters json")
        return sum(peer[counter] for peer in json.loads(peers[peers.index("["):]))

    def all_up(self) -> bool:
        return self.total("session-up") - self.downs() == self.sessions

    def downs(self) -> int:
        return self.total("session-down")


class BfdxPacket(Contender):
    def port(self, end: int) -> str:
        return 'name = "eth0"\nqueue_size = 16384\n'

    def start(self, end: int) -> None:
        self.daemon = Bfdx(self.sandbox, self.ends[end], f"bfdxd{end}",
                           f"workers = [{end}]\n[[port]]\n{self.port(end)}"
                           + bfdx_sessions(end, self.sessions, self.interval_us, self.multiplier), cpu=end)

    def all_up(self) -> bool:
        return bool(self.daemon.json("show", "summary")["sessions"]["up"] == self.sessions)

    def downs(self) -> int:
        return int(sum(self.daemon.json("show", "summary")["downs"].values()))

    def packets(self) -> int:
        return int(self.daemon.json("show", "ports")[0]["rx_packets"])


class BfdxXdp(BfdxPacket):
    def port(self, end: int) -> str:
        return 'name = "eth0"\ndriver = "af_xdp"\n'


class BfdxMemif(BfdxPacket):
    def port(self, end: int) -> str:
        return memif_port(self.sandbox, end)
