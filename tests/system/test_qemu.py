"""DPDK's own Intel driver on vfio-pci, in an emulated machine, with BIRD outside it."""
import re
import socket
import subprocess

import pytest

from bfdx import session, table
from guest_machine import SHARING_MODULES, Kernel, share
from lab import BUILD, wait_until
from peers import Bird, bird_bfd

MODULES = (*SHARING_MODULES, "vfio-pci", "vfio_iommu_type1", "uio_pci_generic", "tun")
NIC = "0000:00:05.0"
CABLED = "0000:00:06.0 0000:00:07.0"
CONFIG = table("[daemon]", poll="adaptive") + table("[[port]]", name="wan", pci=NIC, queue_size=512) + session(
    "192.0.2.2", tx="200ms", rx="200ms")

INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /proc /sys /dev /usr /build /run /var/run
mount -t proc none /proc; mount -t sysfs none /sys; mount -t devtmpfs none /dev
for module in /modules/*; do insmod $module; done
for share in usr build; do mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 $share /$share; done
ln -s usr/lib /lib; ln -s usr/lib64 /lib64
bind() {{
  echo $1 > /sys/bus/pci/devices/$2/driver_override
  echo $2 > /sys/bus/pci/drivers_probe
}}
bind vfio-pci {NIC}
for nic in {CABLED}; do bind uio_pci_generic $nic; done

/build/bfdx-bench selftest --pci {CABLED}
echo 96 > /proc/sys/vm/nr_hugepages
/build/bfdx-bench selftest --interval 200ms --pci {CABLED}
echo selftest ended with $?

/build/bfdxd --config /bfdx.toml &
until [ -S /run/bfdx/bfdx.sock ]; do sleep 0.5; done
ip address add 192.0.2.1/24 dev wan
/build/bfdxctl show ports
while read -r command; do eval "$command"; done
"""

pytestmark = pytest.mark.alone


class Guest:
    """It runs the selftest on two NICs that are cabled to each other, and then bfdxd on a third."""

    def __init__(self, lab):
        host, kernel = lab.host("outside"), Kernel()
        self.host = host
        host.ip("tuntap add eth0 mode tap", "link set eth0 up", "address add 192.0.2.2/24 dev eth0")
        root = host.folder / "root"
        root.mkdir()
        (root / "bfdx.toml").write_text(CONFIG)
        cabled = [word for slot in (6, 7) for word in (
            "-netdev", f"hubport,id=end{slot},hubid=0", "-device", f"e1000e,netdev=end{slot},addr={slot},romfile=")]
        self.process = host.spawn(
            "guest", "qemu-system-x86_64", "-machine", "q35,kernel-irqchip=split", "-cpu", "max", "-smp", 2, "-m", 768,
            "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot",
            "-monitor", f"unix:{host.folder}/monitor,server,nowait",
            "-device", "intel-iommu,intremap=on,caching-mode=on", *share("usr", "/usr"), *share("build", BUILD),
            "-netdev", "tap,id=wire,ifname=eth0,script=no,downscript=no",
            "-device", "e1000e,netdev=wire,addr=5,romfile=", *cabled,
            "-kernel", kernel.image, "-initrd", kernel.initramfs(root, INIT, MODULES),
            "-append", "console=ttyS0 quiet panic=-1 intel_iommu=on iommu=pt mitigations=off",
            stdin=subprocess.PIPE)
        try:
            self.await_line("QUEUE DROPS", timeout=400)
        finally:
            print(self.log())
        self.bird = Bird(host, bird_bfd("192.0.2.1", options="interval 200 ms; multiplier 10;"))

    def log(self):
        return self.host.log("guest")

    def await_line(self, text, count=1, timeout=30):
        def printed():
            assert self.process.poll() is None and "bfdxd:" not in self.log(), self.log()
            return self.log().count(text) >= count
        wait_until(printed, text, timeout, interval=0.3)

    def await_up(self):
        self.await_line("on wan is up", count=self.log().count("on wan is down") + 1)
        wait_until(lambda: self.bird.bfd_sessions()["192.0.2.1"]["timeout"] == 2, "the fast timers")

    def run(self, command):
        self.process.stdin.write(command.encode() + b"\n")
        self.process.stdin.flush()

    def set_link(self, state):
        line = "carrier up" if state == "on" else "carrier lost"
        seen = self.log().count(line)
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect(str(self.host.folder / "monitor"))
            monitor.sendall(f"set_link wire {state}\n".encode())
            self.await_line(line, seen + 1)


@pytest.fixture(scope="module")
def guest(shared_lab):
    return Guest(shared_lab)


def test_without_an_iommu_the_selftest_asks_for_hugepages_and_then_passes(guest):
    assert "has no IOMMU, so it needs hugepages" in guest.log() and "selftest ended with 0" in guest.log()
    passed = re.findall(r"^(\w+) +pass:", guest.log(), re.M)
    assert passed == ["link", "frames", "vlans", "multicast", "second_mac", "reopen", "jumbo_frames", "detection"]


def test_a_session_comes_up_and_detects_a_cut(guest):
    guest.await_line("exclusive through net_e1000_em")
    assert "ordinary memory" not in guest.log()
    guest.await_up()
    assert "3 received" in guest.host.run("ping", "-c", 3, "-i", 0.2, "192.0.2.1").stdout
    guest.host.run("nft", "table ip cut { chain out { type filter hook output priority 0; udp dport 3784 drop; }; }")
    guest.await_line("is down: the peer was silent for 2")
    guest.host.run("nft", "flush ruleset")
    guest.await_up()


def test_the_link_is_followed_and_guarded_from_a_restart(guest):
    guest.await_up()
    guest.set_link("off")
    guest.await_line("is down: the port lost its carrier")
    guest.set_link("on")
    guest.await_up()
    guest.run("/build/bfdxctl restart")
    guest.await_line("port wan (net_e1000_em) would lose its link")


def test_a_device_that_is_taken_from_vfio_and_given_back_is_opened_again(guest):
    guest.await_up()
    guest.run(f"echo {NIC} > /sys/bus/pci/drivers/vfio-pci/unbind; echo released $?")
    guest.await_line("released 0")
    guest.await_line("its device has been removed")
    guest.run(f"echo {NIC} > /sys/bus/pci/drivers_probe")
    guest.await_line("exclusive through net_e1000_em", count=2)
    guest.await_up()
