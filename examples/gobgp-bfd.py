#!/usr/bin/env python3
"""Protects GoBGP's neighbours with bfdx. Usage: gobgp-bfd.py SOCKET PROFILE NEIGHBOUR..."""
import ipaddress
import json
import socket
import subprocess
import sys
import time

held: set[str] = set()


def gobgp(peer: str, *words: str) -> str:
    return subprocess.check_output(["gobgp", "--json", "neighbor", peer, *words], text=True, timeout=10)


def apply(peer: str, failed: bool) -> None:
    if failed and peer not in held:
        if not json.loads(gobgp(peer))["state"].get("admin_state"):  # Or it is the operator's to enable.
            gobgp(peer, "disable")
            held.add(peer)
    elif not failed and peer in held:
        gobgp(peer, "enable")
        held.remove(peer)


def follow(path: str, profile: str, peers: list[str]) -> None:
    with socket.socket(socket.AF_UNIX) as bfdx:
        bfdx.connect(path)
        requests = [{"command": "claim", "peer": peer, "profile": profile} for peer in peers]
        for request in requests + [{"command": "subscribe", "name": "gobgp"}]:
            bfdx.sendall(json.dumps(request).encode() + b"\n")
        for message in map(json.loads, bfdx.makefile()):
            if "error" in message:
                sys.exit(message["error"])
            if message.get("peer") in peers:
                apply(message["peer"], message["path"] == "failed")


if len(sys.argv) < 4:
    sys.exit(__doc__)
while True:
    try:
        follow(sys.argv[1], sys.argv[2], [str(ipaddress.ip_address(peer)) for peer in sys.argv[3:]])
    except (OSError, subprocess.SubprocessError) as error:
        print(error, file=sys.stderr)
    time.sleep(1)
