"""Newer daemons than Debian has, played from what record_daemons.py took down."""
import json
import socketserver
import threading
from contextlib import ExitStack

import pytest

from bfdx import PORT, Bfdx, table
from lab import ROOT, wait_until
from snmp_lab import Manager, own_agent
from test_snmp_routing import POLLING, Peering, check_bgp_tables

RECORDED = ROOT / "tests/recorded"


def recordings(pattern):
    return pytest.mark.parametrize("recording", sorted(RECORDED.glob(pattern)), ids=lambda path: path.parent.name)


@pytest.fixture
def serve():
    """Answers the commands that come to a Unix socket."""
    def start(path, answer, ending, greeting=b""):
        class Player(socketserver.BaseRequestHandler):
            def handle(self):
                self.request.sendall(greeting)
                while piece := self.request.recv(4096):
                    self.request.sendall(answer(piece.removesuffix(ending).decode(errors="replace")).encode())

        server = servers.enter_context(socketserver.ThreadingUnixStreamServer(str(path), Player))
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        servers.callback(server.shutdown)

    with ExitStack() as servers:
        yield start


def play(serve, recording, folder, daemon="bgpd"):
    """Returns the section of the config that leads to it."""
    replies = json.loads(recording.read_text())
    if recording.parent.name.startswith("bird"):
        serve(folder / "bird.ctl", replies.__getitem__, b"\n", b"0001 BIRD ready.\n")
        return table("[bird]", socket=str(folder / "bird.ctl"))
    serve(folder / f"{daemon}.vty", lambda command: {"enable": "", **replies}[command] + "\0\0\0\0", b"\0")
    if "data plane" not in replies:
        return table("[frr]", vty_dir=str(folder))
    serve(folder / "dplane", lambda _: "", b"", bytes.fromhex(replies["data plane"]))
    return table("[frr]", vty_dir=str(folder), bfd_socket=f"unix:{folder}/dplane")


class PlayedPeering(Peering):
    def __init__(self, host, source, with_frr):
        self.snmp = Manager(host)
        self.bfdx = Bfdx(host, source + own_agent(max_paths=100, **POLLING))
        self.wait_for_peers(with_frr)


@recordings("*/peering.json")
def test_the_bgp_tables_are_the_same(lab, serve, recording):
    host, with_frr = lab.host("ours"), recording.parent.name.startswith("frr")
    check_bgp_tables(PlayedPeering(host, play(serve, recording, host.folder), with_frr), "FRR" if with_frr else "BIRD")


@recordings("*/reset.json")
def test_a_reset_by_bfd_reads_as_cease_bfd_down(lab, serve, recording):
    host = lab.host("ours")
    Bfdx(host, play(serve, recording, host.folder) + own_agent())
    Manager(host).wait("bgpPeerLastError.192.0.2.2", b"\6\12")


@recordings("*/bfdd.json")
def test_a_keyed_peer_is_refused_and_the_others_run_as_what_they_are(bare_pair, serve, recording):
    bfdx = Bfdx(bare_pair.ours, PORT + play(serve, recording, bare_pair.ours.folder, "bfdd"))
    bfdx.await_log("192.0.2.2: it has a key chain")
    wait_until(lambda: len(bfdx.sessions()) == 2, "the other two")
    assert {one["peer"]: one["type"] for one in bfdx.sessions()} == {"2001:db8::2": "sbfd", "192.0.2.3": "single-hop"}
