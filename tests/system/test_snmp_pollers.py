"""The requests of monitoring systems, by the numbers in their sources, and snmp_exporter itself."""
import json
import re
import socket

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import ROOT, run, wait_until
from peers import Bird, Frr
from snmp_lab import PLAIN, Manager, Snmptrapd, column, own_agent, snmp_section
from test_snmp_routing import ESTABLISHED, POLLING, bird_under_bfd

CISCO = ".1.3.6.1.4.1.9.10.137"
JUNIPER, JUNIPER_EXTRA = ".1.3.6.1.4.1.2636.5.3.1", ".1.3.6.1.4.1.2636.3.45.1"
BGP, BGP4V2, ARISTA = ".1.3.6.1.2.1.15", ".1.3.6.1.3.5.1", ".1.3.6.1.4.1.30065.4.1"
NUMERIC = [*PLAIN, "-On", "-Ir"]
DOWN, UP = 2, 4
IDLE, RUNNING = 1, 2


def sparse_walk(snmp, *columns):
    """Index -> the values of those columns. Like Zino, it fails on a row that lacks one."""
    found = [column(snmp.walk(each, tool="snmpwalk", output=NUMERIC), each) for each in columns]
    return {index: [values[index] for values in found] for index in set().union(*found)}


def zinos_view(snmp, vendor):
    """The name of each port with BFD -> the session's state, discriminator and peer."""
    ports = sparse_walk(snmp, *(f".1.3.6.1.2.1.2.2.1.{number}" for number in (1, 2, 7, 8, 9)),
                        ".1.3.6.1.2.1.31.1.1.1.18")
    names = {(index if vendor == CISCO else name): name for index, name, *_ in ports.values()}
    place = f"{CISCO}.1.2.1.25" if vendor == CISCO else f"{JUNIPER_EXTRA}.1.1.1.5"
    rows = sparse_walk(snmp, place, *(f"{vendor}.1.2.1.{number}" for number in (6, 3, 14)))
    keys = {index: row[0].decode() if isinstance(row[0], bytes) else row[0] for index, row in rows.items()}
    return {names[key]: rows[index][1:] for index, key in keys.items() if key in names}


def test_zino_finds_a_cut_link_as_on_a_cisco_or_a_juniper(pair):
    snmp, traps = Manager(pair.ours), Snmptrapd(pair.ours, output=NUMERIC)
    config = PORT + session("192.0.2.2") + session("192.0.2.9", multihop=True, local="192.0.2.1")
    bfdx = Bfdx(pair.ours, config + own_agent())
    assert [snmp.walk(root) for root in (CISCO, JUNIPER, JUNIPER_EXTRA)] == [{}] * 3, "they are off by default"
    bfdx.reload(config + own_agent(enable=["bfd_cisco", "bfd_juniper"], notifications=True,
                                   object_id="1.3.6.1.4.1.2636.1.1.1"))
    assert snmp.get("sysObjectID.0", output=NUMERIC) == ".1.3.6.1.4.1.2636.1.1.1"
    snmp.set(("bfdSessRowStatus.7", "i", 5))
    Bfdx(pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up", "192.0.2.2", detect_time_us=500_000)
    identity = [bfdx.session("192.0.2.2")["local_discr"], bytes([192, 0, 2, 2])]
    assert zinos_view(snmp, CISCO) == zinos_view(snmp, JUNIPER) == {"eth0": [UP, *identity]}
    kinds = sparse_walk(snmp, *(f"{CISCO}.1.2.1.{number}" for number in (13, 23, 24)))
    assert kinds == {"1": [1, 1, 1], "2": [1, 1, 2]}
    assert snmp.get(f"{CISCO}.1.5.1.1.{identity[0]}") == 1
    assert snmp.get(f"{CISCO}.1.6.1.1.{pair.ours.link()['ifindex']}.1.4.192.0.2.2") == 1
    assert snmp.get(f"{JUNIPER_EXTRA}.1.1.1.4.1") == 500_000
    assert snmp.try_set((f"{CISCO}.1.2.1.20.1", "i", 6))[0] == "notWritable"

    pair.wire.cut()
    for vendor, syntax, expired in ((CISCO, "INTEGER", 1), (JUNIPER, "Gauge32", 2)):
        diag = f"{vendor}.1.2.1.8.1"
        assert traps.wait(f"{vendor}.0.2") == [[(diag, expired)] * 2]
        assert len(traps.named(f"{vendor}.0.1")) == 1
        assert zinos_view(snmp, vendor) == {"eth0": [DOWN, *identity]}
        assert snmp.run("snmpget", diag, output=["-Ov"]).stdout == f"{syntax}: {expired}\n"
        assert snmp.get(f"{vendor}.1.3.1.5.1") == expired


@pytest.mark.parametrize("root", [BGP4V2, ARISTA])
def test_librenms_and_centreon_see_a_peer_that_bfd_took_down(pair, root):
    traps = Snmptrapd(pair.theirs, output=NUMERIC)
    moved = {"roots": {"bgp4v2": root}} if root == ARISTA else {}
    _, snmp = bird_under_bfd(pair, enable=["bgp4v2", "bgp_old_traps"], **moved)
    peer = "1.1.4.192.0.2.1"

    def centreons_view():
        """AdminStatus, State, LocalAddr, LocalAs, RemoteAddr, RemoteAs and Description."""
        assert peer in sparse_walk(snmp, f"{root}.1.2.1.13")
        return list(snmp.get_all(*(f"{root}.1.2.1.{number}.{peer}" for number in (12, 13, 3, 7, 5, 10, 14))).values())

    assert centreons_view() == [RUNNING, ESTABLISHED, bytes([192, 0, 2, 2]), 4_200_000_002,
                                bytes([192, 0, 2, 1]), 65001, b""]
    assert snmp.get(f"{root}.1.7.1.5.{peer}") == snmp.get("bgpPeerFsmEstablishedTransitions.192.0.2.1") == 1
    pair.wire.cut_bfd()
    # LibreNMS takes the peer from the name of the state.
    assert traps.wait(f"{BGP}.7.2") == [[(f"{BGP}.3.1.14.192.0.2.1", b"\6\12"), (f"{BGP}.3.1.2.192.0.2.1", IDLE)]]
    assert traps.wait(f"{root}.0.2")[0][0] == (f"{root}.1.2.1.13.{peer}", IDLE)
    assert centreons_view()[:2] == [RUNNING, IDLE]
    columns = ("2.1.10", "3.1.1", "3.1.6", "3.1.7", "3.1.9", "4.1.1")
    polled = sparse_walk(snmp, *(f"{root}.1.{each}" for each in columns))
    assert polled[peer][:5] == [65001, 0, 6, 10, b"Cease: BFD Down"]


@pytest.mark.parametrize("daemon", ["FRR", "BIRD"])
def test_unnumbered_peers_with_one_address_have_a_row_each(lab, daemon):
    ours, links = lab.host("ours"), ["eth0", "eth1"]
    for number, link in enumerate(links):
        far = lab.host(f"far{number}")
        lab.veth(ours, far, link, "eth0")
        for host, interface, last in ((ours, link, 2), (far, "eth0", 1)):
            host.ip(f"address flush dev {interface}", f"address add fe80::{last}/64 dev {interface}")
        Frr(far).start("bgpd", f"router bgp 6501{number}\n bgp router-id 10.0.0.{number + 1}\n"
                               " neighbor eth0 interface remote-as 65001\n neighbor eth0 timers connect 1\n")
    if daemon == "FRR":
        frr = Frr(ours)
        frr.start("bgpd", "router bgp 65001\n bgp router-id 10.0.0.9\n" + "".join(
            f" neighbor {link} interface remote-as external\n neighbor {link} timers connect 1\n" for link in links))
        source = table("[frr]", vty_dir=str(frr.folder))
    else:
        bird = Bird(ours, 'protocol radv { interface "eth*" { max ra interval 4; }; }\n' + "".join(
            f"protocol bgp to_{link} {{ local as 65001; neighbor fe80::1 % {link} external; connect delay time 1;"
            " ipv4 { extended next hop; import none; export none; }; }\n" for link in links))
        source = table("[bird]", socket=str(bird.socket))
    snmp, traps = Manager(ours), Snmptrapd(ours)
    Bfdx(ours, source + own_agent(enable=["bgp4v2"], write_routing=True, **POLLING))
    address = ".".join(map(str, socket.inet_pton(socket.AF_INET6, "fe80::1")))
    first, second = (f"4.20.{address}.0.0.0.{ours.link(link)['ifindex']}" for link in links)
    for index in (first, second):
        snmp.wait(f"bgpV2PeerState.{index}", ESTABLISHED, timeout=30)

    ours.ip("link set eth1 down")
    assert f"bgpV2PeerState.{second}" in dict(traps.wait("bgpV2BackwardTransition")[0])
    states = sparse_walk(snmp, f"{BGP4V2}.1.2.1.13", f"{BGP4V2}.1.2.1.12")
    assert states.keys() == {f"1.{first}", f"1.{second}"}
    assert states[f"1.{first}"][0] == ESTABLISHED > states[f"1.{second}"][0] and states[f"1.{second}"][1] == RUNNING
    snmp.set((f"bgpV2PeerAdminStatus.{first}", "i", 1))
    snmp.wait(f"bgpV2PeerState.{first}", IDLE)
    assert snmp.get(f"bgpV2PeerAdminStatus.{second}") == RUNNING


def start_exporter(host):
    config = ROOT / "examples/snmp-exporter.yml"
    version = run("dpkg-query", "-Wf", "${Version}", "prometheus-snmp-exporter").stdout
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < (0, 23):
        modules, config = run("sed", "1,/^modules:/d", config).stdout, host.folder / "snmp.yml"
        config.write_text(modules)
    host.spawn("exporter", "prometheus-snmp-exporter", f"--config.file={config}", "--web.listen-address=127.0.0.1:9116")
    wait_until(lambda: host.run("ss", "-Hltn", "sport = :9116").stdout, "the exporter")


def scrape_exporter(host):
    with host.entered(), socket.create_connection(("127.0.0.1", 9116), timeout=15) as connection:
        connection.sendall(b"GET /snmp?module=bfdx&target=127.0.0.1:1161 HTTP/1.0\r\n\r\n")
        page = connection.makefile().read()
    return dict(line.rsplit(" ", 1) for line in page.splitlines() if line.startswith("bfd"))


@pytest.mark.parametrize("mode", ["own", "agentx"])
def test_snmp_exporter_discovers_sessions_and_its_rule_reports_a_cut(pair, mode):
    host = pair.ours
    bfdx = Bfdx(host, PORT + session("192.0.2.2") + snmp_section(mode, host))
    Bfdx(pair.theirs, PORT + session("192.0.2.1"))
    start_exporter(host)
    bfdx.wait("up", detect_time_us=500_000)
    before = scrape_exporter(host)
    pair.wire.cut()
    bfdx.wait("down")
    after = scrape_exporter(host)

    labels = {"bfdSessIndex": "1", "ifIndex": str(host.link()["ifindex"]), "ifName": "eth0",
              "bfdSessDstAddr": "192.0.2.2"}
    alert = {"exp_labels": {**labels, "severity": "critical"},
             "exp_annotations": {"summary": "BFD to 192.0.2.2 is Down"}}
    script = host.folder / "rules-test.json"
    script.write_text(json.dumps({"rule_files": [str(ROOT / "examples/snmp-exporter-alerts.yml")], "tests": [{
        "interval": "1m",
        "input_series": [{"series": name, "values": f"{before[name]} {after[name]}"} for name in before],
        "alert_rule_test": [{"eval_time": time, "alertname": "BfdSessionDown", "exp_alerts": alerts}
                            for time, alerts in (("0m", []), ("1m", [alert]))]}]}))
    run("promtool", "test", "rules", script)
