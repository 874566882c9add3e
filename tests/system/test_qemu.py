"""DPDK's own Intel driver on vfio-pci, in an emulated machine, with BIRD outside it."""
import pytest

from bfdx import session, table
from guest_machine import SHARING_MODULES, Kernel, share
from lab import BUILD, wait_until
from peers import Bird, bird_bfd

MODULES = (*SHARING_MODULES, "vfio-pci", "vfio_iommu_type1", "tun")
NIC = "0000:00:05.0"
CONFIG = table("[daemon]", poll="adaptive") + table("[[port]]", name="wan", pci=NIC, queue_size=512) + session(
    "192.0.2.2", tx="200ms", rx="200ms")

INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /proc /sys /dev /usr /build /run /var/run
mount -t proc none /proc; mount -t sysfs none /sys; mount -t devtmpfs none /dev
for module in /modules/*; do insmod $module; done
for share in usr build; do mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 $share /$share; done
ln -s usr/lib /lib; ln -s usr/lib64 /lib64
echo 64 > /proc/sys/vm/nr_hugepages
echo vfio-pci > /sys/bus/pci/devices/{NIC}/driver_override
echo {NIC} > /sys/bus/pci/drivers_probe
/build/bfdxd --config /bfdx.toml &
until [ -S /run/bfdx/bfdx.sock ]; do sleep 0.5; done
ip address add 192.0.2.1/24 dev wan
/build/bfdxctl show ports
wait
"""

pytestmark = pytest.mark.alone


def test_an_emulated_intel_nic_comes_up_and_detects_a_cut(lab):
    host, kernel = lab.host("outside"), Kernel()
    host.ip("tuntap add eth0 mode tap", "link set eth0 up", "address add 192.0.2.2/24 dev eth0")
    root = host.folder / "root"
    root.mkdir()
    (root / "bfdx.toml").write_text(CONFIG)
    guest = host.spawn(
        "guest", "qemu-system-x86_64", "-machine", "q35,kernel-irqchip=split", "-cpu", "max", "-smp", 2, "-m", 768,
        "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot",
        "-device", "intel-iommu,intremap=on,caching-mode=on", *share("usr", "/usr"), *share("build", BUILD),
        "-netdev", "tap,id=wire,ifname=eth0,script=no,downscript=no", "-device", "e1000e,netdev=wire,addr=5,romfile=",
        "-kernel", kernel.image, "-initrd", kernel.initramfs(root, INIT, MODULES),
        "-append", "console=ttyS0 quiet panic=-1 intel_iommu=on mitigations=off")
    bird = Bird(host, bird_bfd("192.0.2.1", options="interval 200 ms; multiplier 10;"))

    def await_line(text, count=1, timeout=30):
        def printed():
            assert guest.poll() is None and "bfdxd:" not in host.log("guest"), host.log("guest")
            return host.log("guest").count(text) >= count
        wait_until(printed, text, timeout, interval=0.3)

    await_line("QUEUE DROPS", timeout=240)
    await_line("exclusive through net_e1000_em")
    assert "ordinary memory" not in host.log("guest")
    await_line("on wan is up")
    wait_until(lambda: bird.bfd_sessions()["192.0.2.1"]["timeout"] == 2, "the fast timers")
    assert "3 received" in host.run("ping", "-c", 3, "-i", 0.2, "192.0.2.1").stdout

    host.run("nft", "table ip cut { chain out { type filter hook output priority 0; udp dport 3784 drop; }; }")
    await_line("is down: the peer was silent for 2")
    host.run("nft", "flush ruleset")
    await_line("on wan is up", count=2)
