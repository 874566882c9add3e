"""A host whose NIC is the model in tests/model, cabled to a peer."""
import os
from pathlib import Path

from bfdx import Bfdx, session, table
from lab import BUILD, wait_until
from peers import Bird, bird_bfd

# So that a test can be seen to fail on an earlier release.
PROGRAM = Path(os.environ.get("BFDX_EARLIER", BUILD / "bfdxd"))
SHARED_WITH_KERNEL = ("mlx5", "mlx4", "af_xdp")
NEVER_TOUCH_THE_LINK = ("iavf", "ixgbevf", *SHARED_WITH_KERNEL)
OURS = ("192.0.2.1", "2001:db8::1")
THEIRS = ("192.0.2.2", "2001:db8::2")
SESSIONS = "".join(session(peer) for peer in THEIRS)


class Model:
    """One device. `cable` is a veth of the host."""

    def __init__(self, host, profile, cable, number=0, options=""):
        self.address = f"0000:f0:00.{number}"
        self.file = host.folder / self.address
        self.file.write_text(f"{profile} {cable} {options}")
        self.launcher = ("env", f"MODEL_NICS={host.folder}", f"LD_PRELOAD={BUILD}/tests/model/libmodel_nic.so")
        if profile not in SHARED_WITH_KERNEL:
            # The kernel would not see a real one's frames.
            host.sysctl(f"net.ipv6.conf.{cable}.disable_ipv6=1")
            host.ip(f"link set {cable} arp off")
        if profile not in NEVER_TOUCH_THE_LINK:
            host.ip(f"link set {cable} down")

    def fault(self, name):
        return Path(f"{self.file}.{name}")

    def lines(self, start):
        log = self.fault("log")
        return [line for line in log.read_text().splitlines() if line.startswith(start)] if log.exists() else []


class Router:
    """Its interface is wan: a TAP, or the kernel's own for a profile that shares one."""

    def __init__(self, lab, profile, options="", mtu=1500, **port):
        self.profile, self.ours, self.theirs = profile, lab.host("ours"), lab.host("theirs")
        self.cable = "wan" if profile in SHARED_WITH_KERNEL else "cable"
        lab.veth(self.ours, self.theirs, self.cable, queues=2 if profile == "af_xdp" else 1)
        if profile != "af_xdp":
            self.theirs.ip("link set eth0 mtu 9000")
            self.ours.ip(f"link set {self.cable} mtu 9000")
        self.theirs.run("ethtool", "-K", "eth0", "tx", "off")  # A real NIC would get finished checksums.
        self.model = Model(self.ours, profile, self.cable, options=options)
        if profile == "af_xdp":
            (self.ours.folder / "af_xdp").touch()
        if self.cable != "wan":
            self.ours.ip("tuntap add wan mode tap")
        self.ours.ip(f"link set wan mtu {mtu}")
        self.ours.add_addresses("192.0.2.1/24", "2001:db8::1/64", interface="wan")
        self.theirs.add_addresses("192.0.2.2/24", "2001:db8::2/64")
        self.device = {"driver": "af_xdp"} if profile == "af_xdp" else {"pci": self.model.address}
        self.port = self.port_table(**port)

    def port_table(self, **keys):
        return table("[[port]]", name="wan", **self.device, **keys)

    def start(self, sessions=SESSIONS, **daemon):
        self.bfdx = Bfdx(self.ours, self.port + sessions, start=False, **daemon)
        self.bfdx.launcher = self.model.launcher
        self.bfdx.start(PROGRAM)
        return self.bfdx

    def bring_up(self, sessions=SESSIONS, **daemon):
        self.start(sessions, **daemon)
        self.bird = Bird(self.theirs, bird_bfd(*OURS))
        self.await_sessions()
        return self

    def await_sessions(self):
        for peer in THEIRS:
            self.bfdx.wait("up", peer, detect_time_us=500_000)

    def refusal(self):
        """Of a daemon that must not start."""
        config = Bfdx(self.ours, self.port, start=False).config_path
        result = self.ours.run(*self.model.launcher, PROGRAM, "--config", config, check=False, timeout=15)
        assert result.returncode == 1
        return result.stderr

    def status(self):
        return self.bfdx.ask("show ports")[0]

    def carrier_changes(self):
        """As the cabled peer counts them."""
        return int(self.theirs.run("ip", "netns", "exec", self.theirs.namespace, "cat",
                                   "/sys/class/net/eth0/carrier_changes").stdout)

    def host_settings(self):
        link = self.ours.link("wan")
        return link["mtu"], link["address"], {"UP", "PROMISC", "ALLMULTI"} & set(link["flags"]), "xdp" in link

    def recovers(self, fault):
        """Waits until the device has been opened again, and carries the sessions."""
        starts = len(self.model.lines("start"))
        fault()
        wait_until(lambda: len(self.model.lines("start")) > starts, "the device to be started again")
        received = self.status()["rx_packets"]
        wait_until(lambda: self.status()["rx_packets"] > received + 4, "packets")
        self.await_sessions()
        self.bird.wait("Up", *OURS)

    def pings(self, address, size=56):
        return self.theirs.run("ping", "-c", 1, "-W", 1, "-M", "do", "-s", size, address, check=False).returncode == 0
