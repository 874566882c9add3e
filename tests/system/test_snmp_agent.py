"""What an operator expects of an agent: alarms that fire, addresses, sinks and the host's interfaces."""
import socket

import pytest

from bfdx import PORT, Bfdx, session, table
from devices import start_on_ports
from lab import wait_until
from snmp_lab import (AGENT, AUTH_PASSWORD, PRIV_PASSWORD, SINK, Manager, Snmptrapd, column, own_agent,
                      serving, snmp_section, user)

ADMIN_DOWN, DOWN, UP = 1, 2, 4
EXPIRED, SHUT = 1, 7


def start_with_files(host, config, **files):
    """Starts a bfdxd that alone sees these files in /etc. Returns it, and the folder that holds them."""
    etc = host.folder / "etc"
    etc.mkdir()
    for name, text in files.items():
        (etc / name.replace("_", ".")).write_text(text)
    bfdx = Bfdx(host, config, start=False)
    binds = "".join(f"mount --bind {path} /etc/{path.name} && " for path in etc.iterdir())
    bfdx.launcher = ["unshare", "--mount", "sh", "-c", binds + 'exec "$@"', "sh"]
    bfdx.start()
    return bfdx, etc


def test_a_sink_whose_name_does_not_resolve_is_tried_again(bare_pair):
    host, traps = bare_pair.ours, Snmptrapd(bare_pair.ours)
    bfdx, etc = start_with_files(host, PORT + session("192.0.2.2") + own_agent(trap_sinks=["udp:noc.test:1162"]),
                                 hosts="", nsswitch_conf="hosts: files\n")
    bfdx.await_log("cannot resolve the sink udp:noc.test:1162")
    assert Manager(host).get("bfdSessState.1") == DOWN
    (etc / "hosts").write_text("127.0.0.1 noc.test\n")
    traps.wait("coldStart")


def test_hosts_deny_is_not_obeyed(bare_pair):
    start_with_files(bare_pair.ours, own_agent(), hosts_deny="ALL: ALL\n", hosts_allow="")
    assert Manager(bare_pair.ours).answers(timeout=1)


def test_a_row_that_is_shut_while_all_are_stays_shut(bare_pair):
    snmp = Manager(bare_pair.ours)
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2") + session("192.0.2.3") + own_agent())
    for name, value in (("bfdAdminStatus.0", 3), ("bfdSessAdminStatus.1", 3), ("bfdSessAdminStatus.2", 1),
                        ("bfdAdminStatus.0", 1)):
        snmp.set((name, "i", value))
    snmp.wait("bfdSessState.2", DOWN)
    assert snmp.get("bfdSessState.1") == ADMIN_DOWN
    bfdx.stop()
    bfdx.start()
    assert snmp.walk("bfdSessState") == {"bfdSessState.1": ADMIN_DOWN, "bfdSessState.2": DOWN}


def test_the_diagnostic_outlasts_a_recovery(pair):
    snmp, bfdx = Manager(pair.ours), Bfdx(pair.ours, PORT + session("192.0.2.2") + own_agent())
    Bfdx(pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up", detect_time_us=500_000)
    assert snmp.get("bfdSessDiag.1") == 0
    pair.wire.cut()
    bfdx.wait("down")
    cause = snmp.get("bfdxDownDiag.1")
    pair.wire.restore()
    bfdx.wait("up")
    assert [snmp.get(f"{prefix}SessDiag.1") for prefix in ("bfd", "bfd02", "bfd05")] == [cause, cause + 1, cause + 1]
    assert cause == EXPIRED


@pytest.mark.parametrize("mode", ["own", "agentx"])
def test_a_removal_and_a_stop_are_notified_but_a_restart_is_not(bare_pair, mode):
    host, traps = bare_pair.ours, Snmptrapd(bare_pair.ours)
    config = PORT + session("192.0.2.2") + snmp_section(mode, host, notifications=True)
    bfdx = serving(Bfdx(host, config))
    bfdx.ask("add", peer="2001:db8::2")
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1") + session("2001:db8::1"))
    bfdx.wait("up", count=2)
    if mode == "own":
        assert traps.all()[0][0] == "coldStart"
        bfdx.reload(config.replace("[snmp]\n", '[snmp]\nlocation = "elsewhere"\n'))
        bfdx.ctl("restart")
    bfdx.ask("delete", peer="2001:db8::2")
    assert [each[0] for each in traps.wait("bfdSessDown")] == [("bfdSessDiag.2", SHUT)]
    bfdx.stop()
    assert traps.wait("bfdSessDown", 2)[1][:2] == [("bfdSessDiag.1", SHUT)] * 2
    if mode == "own":
        assert len(traps.named("coldStart")) == 2, "one for each program, and none for the reload"


def test_a_v3_getbulk_gets_as_many_values_as_fit(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    Bfdx(host, PORT + "".join(session(f"192.0.2.{number}") for number in range(2, 102)) + own_agent())
    for limit in (484, 1472):
        result = snmp.run("snmpbulkget", "bfdSessState", who=[*user("reader"), f"--sendMessageMaxSize={limit}"],
                          output=["-OQse", "-d", "-Cr100"])
        size = int(result.stderr.split("Received ")[-1].split()[0])
        names = [line.split()[0] for line in result.stdout.splitlines()]
        assert names == [f"bfdSessState.{index + 1}" for index in range(len(names))]
        assert limit - 24 < size <= limit, "a varbind has 20 octets, and a length can shrink"


def test_the_engine_id_is_kept_with_no_user(lab):
    host = lab.host("ours")
    snmp, bfdx = Manager(host), Bfdx(host, table("[snmp]", listen=AGENT, community="public"))
    engine = snmp.get("snmpEngineID.0")
    bfdx.stop()
    bfdx.start()
    assert (snmp.get("snmpEngineID.0"), snmp.get("snmpEngineBoots.0")) == (engine, 2)


def test_a_set_takes_an_address_with_a_zone(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx, zone = Bfdx(host, PORT + own_agent()), host.link()["ifindex"]
    row = [("bfdSessRowStatus.1", "i", 4), ("bfdSessDstAddrType.1", "i", 4),
           ("bfdSessDstAddr.1", "x", f"fe80{1:028x}{zone:08x}")]
    assert snmp.try_set(*row, ("bfdSessInterface.1", "i", 1))[0] == "inconsistentValue"
    assert snmp.try_set(*row[:2], ("bfdSessDstAddr.1", "x", f"fe80{1:028x}"))[0] == "inconsistentValue"
    snmp.set(*row)
    assert bfdx.session("fe80::1")["interface"] == "eth0" and snmp.get("bfdSessInterface.1") == zone


def test_several_addresses_limited_communities_and_ciscos_ciphers(bare_pair):
    ours, theirs = bare_pair.ours, bare_pair.theirs
    ciphers = {"aes-192c": "AES192C", "aes-256c": "AES256C"}
    users = "".join(table("[[snmp.user]]", name=priv, priv=priv, auth_password=AUTH_PASSWORD,
                          priv_password=PRIV_PASSWORD) for priv in ciphers)
    Bfdx(ours, table("[snmp]", listen=["udp:0.0.0.0:161", "udp6:[::]:161"], community="public",
                     allow=["192.0.2.2", "::1/128"]) + users)
    allowed = [Manager(theirs, "udp:192.0.2.1:161"), Manager(ours, "udp6:[::1]:161")]
    strangers = [Manager(ours, "udp:127.0.0.1:161"), Manager(theirs, "udp6:[2001:db8::1]:161")]
    assert all(each.answers() for each in allowed)
    for stranger, (name, cipher) in zip(strangers, ciphers.items()):
        assert stranger.answers(who=[*user(name), "-a", "SHA", "-x", cipher])
        assert not stranger.answers(who=[*user(name), "-a", "SHA", "-x", cipher[:-1]], timeout=0.2)
        assert not stranger.answers(timeout=0.2)
    assert allowed[0].get("snmpInBadCommunityNames.0") == 2


def test_an_inform_is_repeated_until_it_is_answered(lab):
    host = lab.host("ours")
    with host.entered():
        receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with receiver:
        receiver.bind(("127.0.0.1", 1162))
        receiver.settimeout(10)
        Bfdx(host, own_agent(trap_sinks=[], inform_sinks=[SINK]))
        first, _ = receiver.recvfrom(2000)
        second, source = receiver.recvfrom(2000)
        assert first == second and b"public\xa6" in first
        receiver.sendto(first.replace(b"public\xa6", b"public\xa2"), source)
        receiver.settimeout(2.5)
        with pytest.raises(TimeoutError):
            receiver.recv(2000)


def test_a_v3_inform_finds_its_receivers_engine(lab):
    host = lab.host("ours")
    traps = Snmptrapd(host, f'createUser reader SHA-256 "{AUTH_PASSWORD}" AES "{PRIV_PASSWORD}"\n'
                            "authUser log reader priv\n")
    bfdx = Bfdx(host, own_agent(trap_sinks=[], inform_sinks=[SINK], trap_user="reader"))
    traps.wait("coldStart")
    with pytest.raises(AssertionError):
        wait_until(lambda: len(traps.all()) > 1, "a repeat", timeout=2.5)
    assert "warn" not in bfdx.log()


def test_the_interface_of_a_session_is_a_row_with_its_devices_counts(lab):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth0": ("exclusive", theirs)}, own_agent())
    ours.add_addresses("192.0.2.1/24")
    theirs.add_addresses("192.0.2.2/24")
    ours.ip("link set eth0 up alias uplink", "link add spare type veth peer name spare2")
    Bfdx(theirs, PORT + session("192.0.2.1", tx="10ms", rx="10ms", multiplier=100))
    bfdx.ask("add", peer="192.0.2.2", tx="10ms", rx="10ms", multiplier=100)
    snmp, index, spare = Manager(ours), ours.link()["ifindex"], ours.link("spare")["ifindex"]
    assert snmp.get("bfdSessInterface.1") == index
    # The kernel sees none of BFD's packets there.
    wait_until(lambda: min(snmp.get(f"ifHC{way}UcastPkts.{index}") for way in ("In", "Out")) > 100, "the counts")
    values = {**snmp.walk("interfaces"), **snmp.walk("ifMIB")}
    assert values[f"ifHCInOctets.{index}"] > 100 * 60
    links = ours.run("ip", "-o", "link").stdout.splitlines()
    assert values["ifNumber.0"] == len(column(values, "ifName")) == len(links)
    expected = {"Descr": "eth0", "Name": "eth0", "Alias": "uplink", "Type": 6, "Mtu": 1500, "OperStatus": 1,
                "PhysAddress": bytes.fromhex(ours.mac().replace(":", ""))}
    assert {name: values[f"if{name}.{index}"] for name in expected} == expected
    assert (values["ifType.1"], values["ifOperStatus.1"], values[f"ifAdminStatus.{spare}"]) == (24, 1, 2)

    before = snmp.get("sysUpTime.0")
    ours.ip("link set spare up", "link set spare2 up")
    wait_until(lambda: snmp.get(f"ifLastChange.{spare}") >= before, "the change")
    snmp.wait(f"ifOperStatus.{spare}", 1)
