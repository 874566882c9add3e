"""Writes tests/recorded from the daemons in BFDX_FRR_DIR and BFDX_BIRD_DIR. Run it with pytest, by its path."""
import json
import socket
import time

from peers import bird_version, frr_bfd, frr_version
from routers import OURS, THEIRS, FrrRouter
from test_frr_refusals import key_chain
from test_recorded_daemons import RECORDED
from test_snmp_routing import BGPD, Peering, frr_after_a_bfd_failure

PEERS = ("show version", "show running-config", "show bgp vrfs json", "show bgp neighbors json",
         "show bgp summary json")
SEAMLESS = "bfd\n peer 2001:db8::2 bfd-mode sbfd-init bfd-name a multihop local-address 2001:db8::1 remote-discr 456\n"
PATHS = ("show bgp ipv4 unicast json detail", "show bgp ipv6 unicast json detail")


def keep(daemon, version, case, replies):
    folder = RECORDED / f"{daemon}-{version[0]}.{version[1]}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{case}.json").write_text(json.dumps(replies, indent=1) + "\n")


def read_until_quiet(path, command=b""):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(path))
        if command:
            connection.recv(1000)
            connection.sendall(command + b"\n")
        time.sleep(0.5)
        return connection.recv(1 << 20)


def test_peering(bare_pair):
    peering = Peering(bare_pair, "FRR", bgpd=BGPD.replace("\n", " as-notation dot+\n", 1))
    time.sleep(3)
    keep("frr", frr_version(), "peering", {each: peering.frr.ask("bgpd", each) for each in PEERS + PATHS})
    keep("bird", bird_version(), "peering", {
        each: read_until_quiet(peering.bird.socket, each.encode()).decode()
        for each in ("show status", "show protocols all", "show route table all all where source = RTS_BGP")})


def test_reset(pair):
    frr = frr_after_a_bfd_failure(pair)
    keep("frr", frr_version(), "reset", {each: frr.ask("bgpd", each) for each in PEERS})


def test_bfdd(bare_pair):
    frr = FrrRouter(bare_pair.ours, OURS)
    frr.start_bfdd(key_chain("cleartext") + SEAMLESS + " exit\n peer 192.0.2.3 interface eth0\n exit\nexit\n"
                   + frr_bfd(f"{THEIRS.address} interface eth0", options=["authentication key-chain k"]))
    time.sleep(1)
    keep("frr", frr_version(), "bfdd", {
        "data plane": read_until_quiet(frr.folder / "dplane.sock").hex(),
        **{each: frr.ask("bfdd", each) for each in ("show version", "show bfd peers json", "show running-config")}})
