"""A peer that a test plays frame by frame, and packet captures."""
import socket
import struct
import threading
from contextlib import contextmanager

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether
from scapy.utils import rdpcap

from lab import stop, wait_until

ADMIN_DOWN, DOWN, INIT, UP = range(4)


class ScriptedPeer:
    """It never times out, and sends whether or not it hears anything."""

    def __init__(self, pair, interface="eth0", sink=True):
        self.ether = Ether(src=pair.theirs.mac(), dst=pair.ours.mac(interface))
        with pair.theirs.entered():
            self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            self.socket.bind(("eth0", 0))
            self.sink = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)  # Keeps its kernel from sending ICMP.
            self.sink.bind(("", 3784 if sink else 0))

    @staticmethod
    def packet(your, state=INIT, tx_us=50_000, rx_us=50_000, multiplier=10, flags=0, version=1):
        return struct.pack("!BBBB5I", version << 5, state << 6 | flags, multiplier, 24, 77, your, tx_us, rx_us, 0)

    def frame(self, payload, source="192.0.2.2", vlan=None, ip=None, udp=None):
        link = self.ether if vlan is None else self.ether / Dot1Q(vlan=vlan)
        return bytes(link / IP(**{"src": source, "dst": "192.0.2.1", "ttl": 255, **(ip or {})})
                     / UDP(**{"sport": 50000, "dport": 3784, **(udp or {})}) / payload)

    def send(self, frame):
        self.socket.send(frame)

    @contextmanager
    def repeating(self, *frames):
        """Sends the frames every 40 ms, for at most a minute."""
        done = threading.Event()

        def repeat():
            for _ in range(1500):
                for frame in frames:
                    self.send(frame)
                if done.wait(0.04):
                    return

        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def capture(host, expression, count, interface="eth0"):
    """The next `count` frames that arrive and match."""
    path = host.folder / "capture.pcap"
    process = host.spawn("tcpdump", "taskset", "-c", "0", "tcpdump", "-i", interface, "-Q", "in", "-c", count,
                         "--time-stamp-precision=nano", "-Z", "root", "-w", path, expression)
    wait_until(lambda: process.poll() is not None, f"{count} frames of {expression}", timeout=30, interval=0.2)
    assert stop(process) == 0
    return rdpcap(str(path))
