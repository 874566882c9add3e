"""Peers of FRR that bfdx cannot run as they are asked for."""
import hashlib
import hmac
import struct

from bfdx import PORT, Bfdx, session, table
from lab import wait_until
from peers import Frr, frr_bfd, needs_frr
from routers import OURS, THEIRS, FrrRouter
from scripted_peer import DOWN, ScriptedPeer

SEAMLESS = ("bfd\n peer 2001:db8::1 bfd-mode sbfd-echo bfd-name a multihop local-address 2001:db8::1"
            " srv6-source-ipv6 2001:db8::1 srv6-encap-data 2001:db8::2\n")


def key_chain(algorithm):
    return f"key chain k\n key 1\n  key-string secret\n  cryptographic-algorithm {algorithm}\n exit\nexit\n"


def start_keyed(frr, peer, algorithm, *arguments):
    frr.start("bfdd", key_chain(algorithm) + frr_bfd(f"{peer} interface eth0", options=["authentication key-chain k"]),
              *arguments)


def assert_refused_loudly(bfdx, cause):
    bfdx.await_log(cause)
    assert cause in bfdx.ask("show consumers")[0]["last_error"]
    assert "Unprotected: 1 peering" in bfdx.ctl("show", "summary").stdout
    assert bfdx.sessions() == []


def test_a_peer_on_an_interface_that_is_no_port_is_shown_as_unprotected(lab, bare_pair):
    lab.veth(bare_pair.ours, bare_pair.theirs, "eth1", "eth1")
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start_bfdd(frr_bfd("10.0.1.2 interface eth1"))
    bfdx = Bfdx(bare_pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket, vty_dir=str(frr.folder)))
    assert_refused_loudly(bfdx, "eth1")
    assert bfdx.ask("show consumers")[0]["version"].startswith("FRR ")
    frr.configure("bfdd", "no bfd")
    wait_until(lambda: "Unprotected" not in bfdx.ctl("show", "summary").stdout, "the warning to go")


@needs_frr(10, 7)
def test_a_peer_with_a_key_chain_is_refused_until_a_profile_has_its_key(bare_pair):
    frr = FrrRouter(bare_pair.ours, OURS)
    start_keyed(frr, THEIRS.address, "cleartext", "--dplaneaddr", frr.bfd_socket)
    start_keyed(Frr(bare_pair.theirs), OURS.address, "cleartext")
    bfdx = Bfdx(bare_pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket))
    assert_refused_loudly(bfdx, "key chain")
    bfdx.reload(PORT + table("[profile.keyed]", auth={"type": "simple", "key_id": 1, "key": "secret"})
                + table("[frr]", bfd_socket=frr.bfd_socket, profile="keyed"))
    frr.wait("up", THEIRS.address)


@needs_frr(10, 3)
def test_a_seamless_echo_peer_is_refused_by_name(bare_pair):
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start_bfdd(SEAMLESS)
    assert_refused_loudly(Bfdx(bare_pair.ours, PORT + table("[frr]", bfd_socket=frr.bfd_socket)), "sbfd-echo")


def assert_names_the_hmac(pair):
    bfdx = Bfdx(pair.ours, PORT + session(THEIRS.address, auth={"type": "sha1", "key_id": 1, "key": "secret"}))
    wait_until(lambda: "HMAC-SHA1, as FRR does" in (bfdx.session()["problem"] or ""), "the explanation")
    assert bfdx.session()["state"] == "down" and "auth-hmac" in bfdx.drops()


def test_an_hmac_in_place_of_the_sha1_digest_is_named(bare_pair):
    peer = ScriptedPeer(bare_pair)
    packet = bytearray(peer.packet(0, DOWN, flags=4) + struct.pack("!BBBBI", 4, 28, 1, 0, 9))
    packet[3] = 52
    with peer.repeating(peer.frame(bytes(packet) + hmac.digest(b"secret", packet + bytes(20), hashlib.sha1))):
        assert_names_the_hmac(bare_pair)


@needs_frr(10, 7)
def test_frrs_own_sha1_is_named(bare_pair):
    start_keyed(Frr(bare_pair.theirs), OURS.address, "hmac-sha-1")
    assert_names_the_hmac(bare_pair)
