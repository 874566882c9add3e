"""Network namespaces, links and processes that last for one test."""
import ctypes
import itertools
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
SHARED = ROOT.parent / "shared"
BFD_PORTS = "{ 3784, 3785, 4784 }"
IN_GUEST = "BFDX_IN_GUEST" in os.environ

_numbers = itertools.count()


def wait_until(condition, what, timeout=15, interval=0.05):
    """Returns the first true value of condition()."""
    timeout *= 2 if IN_GUEST else 1  # Its CPUs are emulated.
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"after {timeout} s, still waiting for {what}"
        time.sleep(interval)
    return value


def run(*command, check=True, timeout=60, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=timeout,
                            **options)
    assert not check or result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result


def stop(process, number=signal.SIGTERM):
    """Returns its exit status."""
    if process.poll() is None:
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
    return process.wait(timeout=15)


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def threads(process, file):
    """Thread id -> the text of one of its files in /proc. A thread may end at any moment."""
    found = {}
    for task in os.listdir(f"/proc/{process.pid}/task"):
        with suppress(FileNotFoundError, ProcessLookupError):
            found[int(task)] = Path(f"/proc/{process.pid}/task/{task}/{file}").read_text().strip()
    return found


class Host:
    """A network namespace with a folder of its own."""

    def __init__(self, lab, name):
        self.lab = lab
        self.namespace = f"bfdx-test-{os.getpid()}-{next(_numbers)}-{name}"
        self.folder = lab.folder / name
        self.folder.mkdir()
        run("ip", "netns", "add", self.namespace)
        self.sysctl("net.ipv6.conf.all.accept_dad=0", "net.ipv6.conf.default.accept_dad=0",
                    "net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0",
                    "net.ipv4.ip_forward=0")
        self.ip("link set lo up")

    def command(self, *words):
        return ["nsenter", f"--net=/run/netns/{self.namespace}", *map(str, words)]

    def run(self, *command, **options):
        return run(*self.command(*command), **options)

    def spawn(self, name, *command, **options):
        """Starts a process that ends with the test. Its output goes to NAME.log in the host's folder."""
        with open(self.folder / f"{name}.log", "ab") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
            process = subprocess.Popen(self.command(*command), start_new_session=True, **options)
        self.lab.processes.append(process)
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def ip(self, *lines):
        self.run("ip", "-batch", "-", input="\n".join(lines) + "\n")

    def sysctl(self, *settings):
        self.run("sysctl", "-qw", *settings)

    def forward(self):
        self.sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")

    def link(self, interface="eth0"):
        return json.loads(self.run("ip", "-json", "link", "show", interface).stdout)[0]

    def mac(self, interface="eth0"):
        return self.link(interface)["address"]

    def add_addresses(self, *addresses, interface="eth0"):
        if addresses:
            self.ip(*(f"address add {address} dev {interface}" for address in addresses))

    def counter(self, name):
        """One of the kernel's SNMP counters, as nstat names them."""
        return json.loads(self.run("nstat", "-asjz", name).stdout)["kernel"][name]

    def icmp_errors_sent(self):
        return sum(self.counter(name) for name in (
            "IcmpOutDestUnreachs", "IcmpOutRedirects", "IcmpOutTimeExcds",
            "Icmp6OutDestUnreachs", "Icmp6OutRedirects", "Icmp6OutTimeExcds"))

    @contextmanager
    def entered(self):
        """Sockets that this thread opens meanwhile belong to the namespace."""
        def enter(file):
            assert ctypes.CDLL(None).setns(file.fileno(), 0) == 0

        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.namespace}") as namespace:
            enter(namespace)
            try:
                yield
            finally:
                enter(home)


class Wire:
    """Two interfaces joined by a bridge, which can lose packets while both ends keep their carrier."""

    def __init__(self, lab, a, b, a_interface, b_interface):
        self.middle = lab.host(f"wire{next(_numbers)}")
        self.middle.sysctl("net.ipv6.conf.default.disable_ipv6=1")
        # So that the bridge passes malformed packets too.
        self.middle.run("sysctl", "-qw", "net.bridge.bridge-nf-call-iptables=0",
                        "net.bridge.bridge-nf-call-ip6tables=0", check=False)
        self.middle.ip("link add bridge up type bridge mcast_snooping 0")
        self.plug("a", a, a_interface)
        self.plug("b", b, b_interface)

    def plug(self, end, host, interface):
        self.make_interface(end, host, interface)
        self.set_up(end, host, interface)

    def make_interface(self, end, host, interface):
        self.middle.ip(f"link add name end-{end} type veth peer name {interface} netns {host.namespace}",
                       f"link set end-{end} master bridge up")

    def set_up(self, end, host, interface):
        host.ip(f"link set {interface} up")
        wait_until(lambda: host.link(interface)["operstate"] == "UP", "carrier", interval=0.01)
        wait_until(lambda: self.middle.link(f"end-{end}")["operstate"] == "UP", "carrier", interval=0.01)

    def drop(self, match=""):
        """Drops the frames that an nftables expression matches. The ends are "end-a" and "end-b"."""
        # On some kernels a bridge's "udp dport" misses most IPv6 packets, so those are also matched by offset.
        rules = {match, match.replace("udp dport", "ether type ip6 @nh,48,8 17 @nh,336,16")}
        self.middle.run("nft", "-f", "-", input=f"""table bridge loss {{
            chain forward {{ type filter hook forward priority 0; {" drop; ".join(rules)} drop; }}
        }}""")

    def cut(self):
        self.drop()

    def cut_bfd(self):
        self.drop(f"udp dport {BFD_PORTS}")

    def restore(self):
        self.middle.run("nft", "flush", "ruleset")


class Lab:
    def __init__(self):
        # Short, because Unix sockets live here, and open, because FRR drops its privileges.
        self.folder = Path(tempfile.mkdtemp(prefix="bfdx-"))
        self.folder.chmod(0o755)
        self.hosts = []
        self.processes = []

    def host(self, name):
        self.hosts.append(Host(self, name))
        return self.hosts[-1]

    def wire(self, a, b, a_interface="eth0", b_interface="eth0"):
        return Wire(self, a, b, a_interface, b_interface)

    def veth(self, a, b, a_interface="eth0", b_interface="eth0", queues=1):
        """A bare veth pair with its default offloads."""
        sizes = f"numrxqueues {queues} numtxqueues {queues}"
        a.ip(f"link add {a_interface} {sizes} type veth peer name {b_interface} {sizes} netns {b.namespace}",
             f"link set {a_interface} up")
        b.ip(f"link set {b_interface} up")
        for host, interface in ((a, a_interface), (b, b_interface)):
            wait_until(lambda: host.link(interface)["operstate"] == "UP", "carrier", interval=0.01)

    def logs(self):
        return "\n".join(f"--- {path.relative_to(self.folder)}\n{path.read_text(errors='replace')[-3000:]}"
                         for path in sorted(self.folder.rglob("*.log")) if path.stat().st_size)

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        for host in self.hosts:
            run("ip", "netns", "delete", host.namespace)
        shutil.rmtree(self.folder)


class Pair:
    """Our host at 192.0.2.1 and 2001:db8::1, and a peer at 192.0.2.2 and 2001:db8::2, each on its eth0."""

    def __init__(self, lab, bare=False):
        self.ours, self.theirs = lab.host("ours"), lab.host("theirs")
        self.wire = (lab.veth if bare else lab.wire)(self.ours, self.theirs)
        self.ours.add_addresses("192.0.2.1/24", "2001:db8::1/64")
        self.theirs.add_addresses("192.0.2.2/24", "2001:db8::2/64")
