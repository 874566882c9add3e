"""Runs sub-millisecond sessions and one with BIRD, cuts their link, and measures the detection.

    left  --+               Both ends of the fast sessions are ports of one worker. A shared machine stalls
    right --+-- bridge      for milliseconds, which no two processes could ride out at 500 us x 3. Here a
    uplink -+     |         stall stops both ends alike, and the worker knows of it.
                 BIRD
"""
import statistics
import sys
import time
from typing import Any

from namespaces import BUILD, Bfdx, Sandbox, comes_true, run

SESSIONS = 32
STEADY_SECONDS = 3
SNMP = "udp:127.0.0.1:1161"
MACS = {"left": "02:00:00:00:00:01", "right": "02:00:00:00:00:02", "uplink": "02:00:00:00:00:03"}
BIRD_ADDRESS = "203.0.113.2"

CONFIG = f"""
max_load = 0  # On a slow machine the budget would slow these sessions.
[profile.fast]
tx = "500us"
rx = "500us"
multiplier = 3

[profile.echo]
tx = "500us"
rx = "500us"
multiplier = 3
echo_tx = "500us"
echo_rx = "500us"

[snmp]
listen = "{SNMP}"
community = "public"

[[session]]
peer = "{BIRD_ADDRESS}"
port = "uplink"
tx = "100ms"
rx = "100ms"
multiplier = 5
description = "BIRD"
""" + "".join(f'[[port]]\nname = "{name}"\n' for name in MACS)

BIRD_CONFIG = f"""router id {BIRD_ADDRESS};
protocol device {{}}
protocol bfd {{ interface "*" {{ interval 100 ms; multiplier 5; }}; neighbor 203.0.113.1; }}
"""


def fast_sessions() -> str:
    text = ""
    for port, other in (("left", "right"), ("right", "left")):
        for number in range(SESSIONS):
            prefix = "2001:db8::" if number % 2 else "192.0.2."
            address = {"left": f"{prefix}{1 + number}", "right": f"{prefix}{101 + number}"}
            text += (f'[[session]]\nport = "{port}"\nlocal = "{address[port]}"\npeer = "{address[other]}"\n'
                     f'peer_mac = "{MACS[other]}"\nprofile = "{"echo" if number % 8 < 2 else "fast"}"\n')
    return text


def say(heading: str) -> None:
    print(f"\n== {heading}")


class Demo:
    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.host, self.wire, bird = (sandbox.namespace(role) for role in ("host", "wire", "bird"))
        sandbox.ip(self.wire, "link add bridge up type bridge")
        ends = [(name, self.host, f"address {mac}") for name, mac in MACS.items()] + [("eth0", bird, "")]
        for name, namespace, address in ends:
            sandbox.ip(self.wire, f"link add to-{name} type veth peer name {name} {address} netns {namespace}",
                       f"link set to-{name} master bridge up")
            sandbox.ip(namespace, f"link set {name} up")
        # Only the interface that has the address may answer ARP for it.
        run(*sandbox.inside(self.host, "sysctl", "-qw", "net.ipv4.conf.all.arp_ignore=1"))
        sandbox.ip(self.host, "address add 203.0.113.1/24 dev uplink")
        sandbox.ip(bird, f"address add {BIRD_ADDRESS}/24 dev eth0")
        sandbox.spawn(bird, "bird", "bird", "-f", "-c", sandbox.write("bird.conf", BIRD_CONFIG),
                      "-s", sandbox.folder / "bird.ctl")
        self.bfdx = Bfdx(sandbox, self.host, "bfdxd", CONFIG + fast_sessions())

    def sessions(self) -> Any:
        return self.bfdx.json("show", "sessions")

    def await_all(self, state: str) -> None:
        if not comes_true(lambda: all(one["state"] == state for one in self.sessions()), 30):
            sys.exit(f"Not every session is {state}:\n{self.bfdx.ctl('show', 'sessions')}")

    def downs(self) -> int:
        return sum(one["down_count"] for one in self.sessions())

    def show(self, *words: str) -> None:
        print(f"$ bfdxctl {' '.join(words)}\n{self.bfdx.ctl(*words)}")

    def walk(self, name: str) -> None:
        words = ["-v2c", "-c", "public", "-M", str(BUILD / "mibs"), "-m", "ALL", SNMP, name]
        lines = run(*self.sandbox.inside(self.host, "env", f"SNMP_PERSISTENT_DIR={self.sandbox.folder}",
                                         "snmpwalk", *words)).splitlines()
        print("$ snmpwalk", *words)
        print(*lines[:3], f"... {len(lines)} rows in all\n", sep="\n")

    def nft(self, script: str) -> None:
        run(*self.sandbox.inside(self.wire, "nft", "-f", "-"), text=script)

    def report_detection(self) -> None:
        details = [self.bfdx.json("show", "session", str(one["index"])) for one in self.sessions()]
        for label, promised, wanted in (("control", "1.5 ms", ("fast", 1)), ("echo", "1.5 ms", ("fast", 2)),
                                        ("BIRD", "500 ms", ("uplink", 1))):
            downs = [one["downs"][-1] for one in details
                     if ("uplink" if one["port"] == "uplink" else "fast", one["downs"][-1]["diag"]) == wanted]
            if not downs:
                continue
            times = [down["silence_us"] / 1000 for down in downs]
            grace = max(down["grace_used_us"] for down in downs) / 1000
            print(f"{label:>8}: {len(downs):2} Down after {min(times):.3f} to {max(times):.3f} ms of silence, "
                  f"median {statistics.median(times):.3f} ms (detection time {promised}"
                  + (f"; stalls of this machine added up to {grace:.3f} ms)" if grace else ")"))

    def play(self) -> int:
        say(f"{SESSIONS} sessions at 500 us x 3 between the ports left and right, and one with BIRD")
        self.await_all("up")
        time.sleep(STEADY_SECONDS)
        self.show("show", "sessions", "--port", "left")
        self.show("show", "sessions", "--port", "uplink")
        self.show("show", "workers")
        self.walk("bfdSessState")
        self.walk("bfdSessPerfCtrlPktInHC")
        false_downs = self.downs()

        say("Cutting the link silently: every carrier stays up")
        self.nft("table bridge cut { chain forward { type filter hook forward priority 0; drop; }; }")
        self.await_all("down")
        self.report_detection()
        print()
        self.walk("bfdSessState")
        self.show("show", "session", "2")
        after_cut = self.downs()

        say("Restoring the link")
        self.nft("flush ruleset")
        self.await_all("up")
        time.sleep(1)
        self.walk("bfdSessState")
        false_downs += self.downs() - after_cut
        print(f"Every session is up again. False Downs: {false_downs}")
        return 1 if false_downs else 0


if __name__ == "__main__":
    with Sandbox() as place:
        sys.exit(Demo(place).play())
