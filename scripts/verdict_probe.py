"""Plays a peer that flaps, and times each verdict from the worker's clock reading to a watcher.

Usage: verdict_probe.py SOCKET PID, in the peer's namespace. For each line on standard input, it prints the verdicts
since the last one: the microseconds that each waited, and that the control thread ran and queued for a CPU meanwhile.
"""
import json
import os
import select
import socket
import struct
import sys
import time
from collections.abc import Iterator
from ipaddress import IPv4Address

from contenders import MACS

OURS, THEIRS = IPv4Address("192.0.2.2"), IPv4Address("192.0.2.1")
DOWN, INIT = 1, 2
PAUSE_SECONDS = 0.0005
RESEND_SECONDS = 0.3  # A full receive queue can drop the packet.


def frame(state: int, discriminator: int) -> bytes:
    packet = struct.pack("!4B5I", 1 << 5, state << 6, 255, 24, 1, discriminator, 1_000_000, 1_000_000, 0)
    udp = struct.pack("!4H", 49152, 3784, 8 + len(packet), 0) + packet

    def header(checksum: int) -> bytes:
        return struct.pack("!BBHIBBH4s4s", 0x45, 0, 20 + len(udp), 0, 255, socket.IPPROTO_UDP, checksum,
                           OURS.packed, THEIRS.packed)

    return (bytes.fromhex("".join(MACS).replace(":", "") + "0800")
            + header(-int.from_bytes(header(0), "big") % 0xffff) + udp)


def ran_and_queued_us(schedstat: int) -> list[int]:
    return [int(nanoseconds) // 1000 for nanoseconds in os.pread(schedstat, 100, 0).split()[:2]]


def lines_from(link: socket.socket) -> Iterator[bytes]:
    """Gives an empty one each time that the socket times out."""
    rest = b""
    while True:
        try:
            received = link.recv(1 << 16)
        except TimeoutError:
            yield b""
            continue
        if not received:
            sys.exit("bfdxd has gone")
        *lines, rest = (rest + received).split(b"\n")
        yield from lines


def main() -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))  # Its own wait for a CPU is not the daemon's.
    # The control thread's times are up to date only while it is off its CPU.
    os.sched_setaffinity(0, os.sched_getaffinity(int(sys.argv[2])))
    schedstat = os.open(f"/proc/{sys.argv[2]}/schedstat", os.O_RDONLY)
    with socket.socket(socket.AF_UNIX) as link, socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("eth0", 0))
        link.settimeout(RESEND_SECONDS)
        link.connect(sys.argv[1])
        lines = lines_from(link)
        link.sendall(json.dumps({"command": "show session", "peer": str(OURS)}).encode() + b'\n{"command": "watch"}\n')
        shown, _ = (json.loads(next(filter(None, lines))) for _ in range(2))
        init, down = (frame(state, shown["result"]["local_discr"]) for state in (INIT, DOWN))
        is_up = False
        waits: list[list[int]] = []
        while True:
            before = ran_and_queued_us(schedstat)
            wire.send(down if is_up else init)
            if line := next(each for each in lines if not each or str(OURS).encode() in each):
                heard_us, change = time.time_ns() // 1000, json.loads(line)
                is_up, waited = change["state"] == "up", heard_us - change["time_us"]
                times = zip(ran_and_queued_us(schedstat), before)
                waits.append([waited, *(min(now - then, waited) for now, then in times)])
            if select.select([sys.stdin], [], [], PAUSE_SECONDS)[0]:
                if not sys.stdin.readline():
                    return
                print(json.dumps(waits), flush=True)
                waits = []


if __name__ == "__main__":
    main()
