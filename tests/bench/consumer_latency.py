#!/usr/bin/python3
"""Measures the time from a worker's verdict to the write on bfdd's socket. Needs root.

This program plays bfdd over loopback TCP, where the kernel stamps each segment inside bfdxd's write.
The verdict's time is the one that `show session` gives for the Down.
"""
import argparse
import fcntl
import json
import signal
import socket
import statistics
import struct
import sys
import termios
import time
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from bfdx import PORT, Bfdx, session, table  # noqa: E402
from lab import Lab, Pair, frozen, stop, wait_until  # noqa: E402

SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
ADD, STATE_CHANGE = 2, 4
DOWN, UP = 1, 3
OUR_ADDRESS = "192.0.2.1"


class Bfdd:
    """Session N has lid N + 1."""

    def __init__(self, listener, peers):
        self.socket = listener.accept()[0]
        self.socket.settimeout(30)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.input = b""
        self.socket.sendall(b"".join(
            struct.pack("!BxHxxH4x16x16sIII12xBB6x64s", 1, ADD, 140, socket.inet_aton(peer), number + 1,
                        60_000_000, 60_000_000, 255, 255, b"eth0") for number, peer in enumerate(peers)))

    def unread(self):
        return struct.unpack("i", fcntl.ioctl(self.socket, termios.FIONREAD, b"    "))[0]

    def await_state(self, state, count, together=False):
        """Lid -> when its report was written, or a later report in the same read, in µs of Unix time."""
        written = {}
        while len(written) < count:
            # Reading a crowd as it comes would take the control thread's core.
            if together:
                wait_until(lambda: self.unread() >= 36 * (count - len(written)), "the reports", interval=0.01)
            data, stamps, _, _ = self.socket.recvmsg(1 << 22, 64)
            assert data, "bfdxd hung up"
            seconds, nanoseconds = struct.unpack("qq", stamps[0][2]) if stamps else (0, 0)
            together = False
            data, start = self.input + data, 0
            while len(data) - start >= 8:
                kind, size = struct.unpack_from("!H2xH", data, start + 2)
                if start + size > len(data):
                    break
                if kind == STATE_CHANGE and data[start + 32] == state:
                    written.setdefault(struct.unpack_from("!I", data, start + 8)[0],
                                       seconds * 10**6 + nanoseconds // 1000)
                start += size
            self.input = data[start:]
        return written


def measure(far_intervals_ms, fail, options):
    """Brings up a session for each interval and calls fail(). Returns each one's verdict and write."""
    peers = [f"10.1.{number // 250}.{number % 250 + 1}" for number in range(len(far_intervals_ms))]
    with closing(Lab()) as lab:
        pair = Pair(lab, bare=True)
        with pair.ours.entered():
            listener = socket.create_server(("127.0.0.1", 50700))
        listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        listener.settimeout(30)
        our_mac, their_mac = pair.ours.mac(), pair.theirs.mac()
        far = Bfdx(pair.theirs, PORT + "".join(
            session(OUR_ADDRESS, local=peer, port="eth0", peer_mac=our_mac, tx=f"{interval}ms", rx="1s",
                    multiplier=5) for peer, interval in zip(peers, far_intervals_ms)))
        bfdx = Bfdx(pair.ours, PORT + table("[frr]", bfd_socket="ipv4:127.0.0.1") + "".join(
            session(peer, local=OUR_ADDRESS, port="eth0", peer_mac=their_mac, tx="1s") for peer in peers),
            poll=options.poll, stall_grace="0s")
        bfdx.wait("up", count=len(peers), timeout=60)
        bfdd = Bfdd(listener, peers)
        bfdd.await_state(UP, len(peers))
        time.sleep(2)  # For the Poll sequences.
        fail(bfdx, far)
        written = bfdd.await_state(DOWN, len(peers), together=len(set(far_intervals_ms)) == 1)
        with bfdx.api() as api:
            indexes = {one["peer"]: one["index"] for one in api.ask("show sessions")}
            details = (api.ask("show session", index=indexes[peer]) for peer in peers)
            verdicts = [one["downs"][-1]["time_us"] for one in details]
        return verdicts, [written[number + 1] for number in range(len(peers))]


def singles(count, options):
    """The peer dies, and detection times 25 ms apart part the failures."""
    verdicts, writes = measure([100 + 5 * number for number in range(count)],
                               lambda _, far: stop(far.process, signal.SIGKILL), options)
    delays = sorted(write - verdict for verdict, write in zip(verdicts, writes))
    return {"count": count, "min_us": delays[0], "median_us": statistics.median(delays),
            "p90_us": delays[count * 90 // 100], "p99_us": delays[count * 99 // 100], "max_us": delays[-1]}


def time_out_together(bfdx, far):
    """bfdxd is stopped while the peer dies, so it wakes to find every detection time over."""
    stop(far.process, signal.SIGKILL)
    with frozen(bfdx.process):
        time.sleep(5.5)


def lose_carrier(_, far):
    stop(far.process, signal.SIGKILL)
    far.host.ip("link set eth0 down")


def crowd(count, fail, options):
    verdicts, writes = measure([1000] * count, fail, options)
    return {"count": count, "last_verdict_to_last_write_us": max(writes) - max(verdicts),
            "first_verdict_to_last_write_us": max(writes) - min(verdicts)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--singles", type=int, default=300, help="failures that come one at a time")
    parser.add_argument("--crowd", type=int, default=10_000, help="failures that come together")
    parser.add_argument("--rounds", type=int, default=3, help="of the crowd")
    parser.add_argument("--poll", choices=["busy", "adaptive"], default="busy")
    options = parser.parse_args()
    figures = {"single": singles(options.singles, options)}
    for name, fail in (("timeouts", time_out_together), ("carrier", lose_carrier)):
        figures[name] = [crowd(options.crowd, fail, options) for _ in range(options.rounds)]
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()
