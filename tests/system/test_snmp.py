"""Reading the BFD modules and bfdx's own, and who may do so."""
import json
import random
import re
import socket
import threading
import time

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, ROOT, SHARED, frozen, run, wait_until
from peers import Bird, Frr, bird_bfd, frr_bfd
from snmp_checks import IETF, accessible_objects, check_against, check_walks_agree, needs_ietf_mibs, smi
from snmp_lab import (AGENT, AUTH_PASSWORD, OWN_ROOT, PRIV_PASSWORD, WRITER, Manager, Snmpd, Snmptrapd,
                      column, own_agent, serving, snmp_section, user)

both_modes = pytest.mark.parametrize("mode", ["own", "agentx"])
SHIPPED = {"bfdx": "BFDX-MIB", "bfd_draft02": "BFDX-BFD-DRAFT02-MIB", "bfd_draft05": "BFDX-BFD-DRAFT05-MIB",
           "bgp_v2": "BFDX-BGP4V2-MIB"}
AUTH = {"type": "sha1", "key_id": 7, "key": "a secret"}
DOWN, UP = 2, 4


@both_modes
@pytest.mark.parametrize("peer", ["bird", "frr"])
def test_follows_a_peer_through_a_cut(pair, mode, peer):
    traps = Snmptrapd(pair.ours)
    bfdx = serving(Bfdx(pair.ours, PORT + session("192.0.2.2") + snmp_section(mode, pair.ours, notifications=True)))
    snmp = Manager(pair.ours)
    assert snmp.get("bfdSessState.1") == DOWN
    if peer == "bird":
        Bird(pair.theirs, bird_bfd("192.0.2.1"))
    else:
        Frr(pair.theirs).start("bfdd", frr_bfd("192.0.2.1"))
    snmp.wait("bfdSessState.1", UP)
    snmp.wait("bfdxSessDetectionTime.1", 500_000)
    shown, values = bfdx.session(), snmp.walk("bfdMIB", tool="snmpwalk")
    assert values["bfdSessDiscriminator.1"] == shown["local_discr"]
    assert values["bfdSessRemoteDiscr.1"] == shown["remote_discr"]
    assert values[f"bfdSessDiscMapIndex.{shown['local_discr']}"] == 1
    assert values[f"bfdSessIpMapIndex.{pair.ours.link()['ifindex']}.1.4.192.0.2.1.1.4.192.0.2.2"] == 1
    assert shown["ctrl_in"] <= values["bfdSessPerfCtrlPktInHC.1"] <= bfdx.session()["ctrl_in"]

    before = snmp.get("sysUpTime.0")
    pair.wire.cut()
    snmp.wait("bfdSessState.1", DOWN)
    values = {**snmp.walk("bfdMIB", tool="snmpwalk"), **snmp.walk(OWN_ROOT)}
    assert before < values["bfdSessPerfLastSessDownTime.1"] <= snmp.get("sysUpTime.0") + 2
    diags = [values[f"{prefix}SessPerfLastCommLostDiag.1"] for prefix in ("bfd", "bfd02", "bfd05")]
    assert diags == [1, 2, 2]
    assert values["bfdxDownDiag.1"] == 1 and values["bfdxDownSilence.1"] >= 500_000
    assert values["bfdxSessOwners.1"] == "config" and values["bfdxSessDownCount.1"] == 1

    pair.wire.restore()
    snmp.wait("bfdSessPerfSessUpCount.1", 2)
    for prefix, expired in (("bfd", 1), ("bfd02", 2), ("bfd05", 2)):
        traps.wait(f"{prefix}SessUp", 2)
        assert [name for name, _ in traps.all() if name.startswith(prefix + "Sess")] == [
            prefix + name for name in ("SessUp", "SessDown", "SessUp")]
        assert traps.named(f"{prefix}SessDown")[0][:2] == [(f"{prefix}SessDiag.1", expired)] * 2


@needs_ietf_mibs
@pytest.mark.quick
def test_serves_every_object_of_the_bfd_modules_with_its_type(pair):
    measured = {"auth": {"type": "null"}, "echo_tx": "50ms", "echo_rx": "50ms"}
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2", auth=AUTH) + session("2001:db8::2", **measured) + own_agent())
    peer = Bfdx(pair.theirs, PORT + session("2001:db8::1", **measured))
    wait_until(lambda: bfdx.session("2001:db8::2")["echo_rtt_us"], "an echo")
    peer.stop()
    bfdx.wait("down")
    snmp = Manager(pair.ours)
    check_against("BFD-STD-MIB", "bfdMIB", snmp)
    for module, root in (("bfdx", "bfdxMIB"), ("bfd_draft02", "bfd02MIB"), ("bfd_draft05", "bfd05MIB")):
        check_against(ROOT / f"mibs/{SHIPPED[module]}.txt", root, snmp, daemon="no BGP")
    assert "Wrong Type" not in snmp.run("snmpwalk", ".1", mibs=IETF, output=[]).stdout
    for root in ("interfaces", "ifMIB", "snmp"):
        assert list(snmp.walk(root, mibs=IETF, output=["-OQsb"])) == list(snmp.walk(root)) != []
    assert snmp.get("bfdSessAuthenticationKeyID.1") == 7
    assert snmp.get("bfdSessAuthenticationKey.1") == snmp.get("bfd05SessAuthenticationKey.1") == b""


@pytest.mark.parametrize("module", SHIPPED)
def test_shipped_mib_file_is_what_the_columns_say(module):
    generated = run(BUILD / "mibexport/bfdx-mibgen", module).stdout
    assert (ROOT / f"mibs/{SHIPPED[module]}.txt").read_text() == generated, "write it again with bfdx-mibgen"


@needs_ietf_mibs
@pytest.mark.parametrize("module", SHIPPED.values())
def test_shipped_mib_file_is_clean_under_smilint(module):
    result = smi("smilint", "-l", 4, "-s", ROOT / f"mibs/{module}.txt")
    assert result.stdout + result.stderr == ""


@needs_ietf_mibs
@pytest.mark.parametrize("draft", ["02", "05"])
def test_bfd_draft_objects_have_the_drafts_numbers(draft):
    text = (SHARED / f"drafts/draft-ietf-bfd-mib-{draft}.txt").read_text().replace("RegMin", "ReqMin")
    ours = accessible_objects(ROOT / f"mibs/BFDX-BFD-DRAFT{draft}-MIB.txt")
    assert len(ours) == {"02": 3 + 21 + 9 + 1, "05": 2 + 32 + 9 + 2}[draft]
    for name, (oid, _) in ours.items():
        theirs = name.replace(draft, "", 1)
        found = re.search(rf"{theirs}\s+OBJECT-TYPE.*?::=\s*{{\s*\w+\s+(\d+)", text, re.DOTALL)
        assert found and found[1] == oid.split(".")[-1], name


@both_modes
@pytest.mark.quick
def test_walk_bulk_walk_and_get_agree(bare_pair, mode):
    host = bare_pair.ours
    peers = ["192.0.2.200", "192.0.2.3", "2001:db8::ff", "2001:db8::3", "fe80::3", "192.0.2.128"]
    random.Random(1).shuffle(peers)
    bfdx = serving(Bfdx(host, PORT + "".join(session(peer) for peer in peers) + snmp_section(mode, host)))
    bfdx.ask("add", peer="198.51.100.1", local="192.0.2.1", multihop=True)
    snmp = Manager(host)
    snmp.set(("bfdSessRowStatus.4294967295", "i", 5))
    for root in ("bfdMIB", OWN_ROOT):
        check_walks_agree(snmp, root)
    values = {**snmp.walk("bfdMIB"), **snmp.walk(OWN_ROOT)}
    for name in ("bfdSessDiscMapIndex", "bfdSessIpMapIndex", "bfd02SessMapBfdIndex", "bfd05SessIpMapIndex"):
        assert sorted(column(values, name).values()) == list(range(1, 8))
    assert list(column(values, "bfd02SessApplicationId").values()) == [1] * 6 + [2, 3]
    assert snmp.get("bfdSessState.99") is None


def test_walks_finish_while_rows_come_and_go(bare_pair):
    host = bare_pair.ours
    lasting = "".join(session(f"192.0.2.{number}") for number in range(10, 210, 2))
    bfdx = Bfdx(host, PORT + lasting + own_agent())
    done, changes = threading.Event(), []

    def churn():
        with bfdx.api() as api:
            while not done.is_set() and len(changes) < 5000:
                peer = f"192.0.2.{11 + 2 * (len(changes) * 7 % 100)}"
                api.ask("add", peer=peer)
                api.ask("delete", peer=peer)
                changes.append(peer)

    def walk_and_count_changes():
        values = {}
        for root in ("bfdMIB", "bfd02SessMapTable", "bfd05SessIpMapTable"):
            values.update(Manager(host).walk(root, tool="snmpwalk"))
        for name in ("bfdSessDiscMapIndex", "bfdSessIpMapIndex", "bfd02SessMapBfdIndex", "bfd05SessIpMapIndex"):
            assert sorted(index for index in column(values, name).values() if index <= 100) == list(range(1, 101))
        return len(changes)

    thread = threading.Thread(target=churn)
    thread.start()
    try:
        # Each change waits for the disk, so how many fall in one walk is not ours to say.
        wait_until(lambda: walk_and_count_changes() > 10, "the changes", timeout=60, interval=0)
    finally:
        done.set()
        thread.join()


def test_a_session_keeps_its_index(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = Bfdx(host, PORT + session("192.0.2.2") + session("192.0.2.3") + own_agent())
    bfdx.reload(PORT + session("192.0.2.4") + session("192.0.2.3") + own_agent())
    expected = {"2": bytes([192, 0, 2, 3]), "3": bytes([192, 0, 2, 4])}
    assert column(snmp.walk("bfdSessDstAddr"), "bfdSessDstAddr") == expected
    bfdx.stop()
    bfdx.start()
    assert column(snmp.walk("bfdSessDstAddr"), "bfdSessDstAddr") == expected


def test_draft02_answers_at_junipers_root_and_modules_can_be_off(bare_pair):
    juniper = ".1.3.6.1.4.1.2636.5.3.1"
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    traps = Snmptrapd(host)
    Bfdx(host, PORT + session("192.0.2.2") + own_agent(
        roots={"bfd_draft02": juniper}, disable=["bfd", "bfd_draft05"], notifications=True))
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    snmp.wait(f"{juniper}.1.2.1.6.1", UP)
    assert snmp.get(f"{juniper}.1.2.1.14.1") == bytes([192, 0, 2, 2])
    assert snmp.walk("bfdMIB") == snmp.walk("bfd02MIB") == snmp.walk("bfd05MIB") == {}
    ((name, _),) = wait_until(lambda: traps.all()[1:], "a trap after coldStart")
    assert name.endswith("2636.5.3.1.0.1")


def test_shows_the_system_group_workers_and_drops(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = Bfdx(host, PORT + session("192.0.2.2", description="größe") + own_agent(location="rack 4"))
    with bare_pair.theirs.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
        sender.sendto(bytes(24), ("192.0.2.1", 3784))
    wait_until(lambda: bfdx.drops().get("bad-version"), "the drop")
    values = snmp.walk(".1")
    assert values["sysDescr.0"].startswith("bfdx ") and values["sysObjectID.0"] == "bfdxMIB"
    assert values["sysLocation.0"] == "rack 4" and values["bfdxSessDescription.1"] == "größe"
    assert values["bfdxWorkerCpu.1"] == bfdx.ask("show workers")[0]["cpu"]
    assert values["bfdxWorkerSessions.1"] == 1
    assert values["bfdxPortName.1"] == "eth0" and values["bfdxPortInterface.1"] == host.link()["ifindex"]
    frames = column(values, "bfdxDropFrames")
    reasons = column(values, "bfdxDropReason")
    assert [frames[index] for index in reasons if reasons[index] == "bad-version"] == [1]


@both_modes
def test_access_needs_a_community_or_auth_priv(bare_pair, mode):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = serving(Bfdx(host, PORT + snmp_section(mode, host)))
    enable = ("bfdNotificationsEnable.0", "i", 1)
    assert snmp.answers(who=user("reader")) and snmp.answers(who=["-v1", "-c", "public"])
    for stranger in (["-v2c", "-c", "guess"], user("nobody"), user("reader", "authNoPriv"),
                     user("reader", auth_password="a wrong phrase")):
        assert not snmp.answers(who=stranger, timeout=0.3)
    for reader in (["-v2c", "-c", "public"], user("reader")):
        assert snmp.try_set(enable, who=reader)[0] == "noAccess"
    assert snmp.get(enable[0]) == 2
    snmp.set(enable, who=user("writer"))
    assert snmp.get(enable[0], who=WRITER) == 1
    shown = bfdx.log() + run(BUILD / "bfdxd", "--config", bfdx.config_path, "--check").stdout
    assert not any(secret in shown for secret in ("public", "private", AUTH_PASSWORD, PRIV_PASSWORD))


def test_nothing_answers_without_a_community_or_user(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + table("[snmp]", listen=AGENT))
    assert not Manager(bare_pair.ours).answers(timeout=0.3)
    assert bare_pair.ours.run("ss", "-Hlntu", "sport = :1161 or sport = :199").stdout == ""
    bfdx.await_log("no community and no user")


def test_a_community_is_taken_as_it_is_written(bare_pair):
    community = "a \"b\" #c\\ 'd'"
    Bfdx(bare_pair.ours, PORT + table("[snmp]", listen=AGENT, community=community))
    assert Manager(bare_pair.ours).answers(who=["-v2c", "-c", community])
    assert not Manager(bare_pair.ours).answers(who=["-v2c", "-c", "a"], timeout=0.3)


def test_every_v3_protocol_works_over_ipv6(bare_pair):
    host, address = bare_pair.ours, "udp6:[::1]:1161"
    protocols = {"sha": "aes", "sha-224": "aes", "sha-256": "aes-192", "sha-384": "aes", "sha-512": "aes-256"}
    users = "".join(table("[[snmp.user]]", name=auth, auth=auth, priv=priv, auth_password=AUTH_PASSWORD,
                          priv_password=PRIV_PASSWORD) for auth, priv in protocols.items())
    Bfdx(host, PORT + table("[snmp]", listen=address, community="public") + users)
    snmp = Manager(host, address)
    assert snmp.answers()
    for auth, priv in protocols.items():
        assert snmp.answers(who=[*user(auth), "-a", auth, "-x", priv]), auth


def test_the_v3_engine_keeps_its_id_counts_its_boots_and_signs_traps(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = Bfdx(host, PORT + session("192.0.2.2") + own_agent(trap_user="reader", notifications=True))
    engine = snmp.get("snmpEngineID.0")
    bfdx.stop()
    bfdx.start()
    assert (snmp.get("snmpEngineID.0"), snmp.get("snmpEngineBoots.0")) == (engine, 2)
    traps = Snmptrapd(host, f'createUser -e 0x{engine.hex()} reader SHA-256 "{AUTH_PASSWORD}" '
                            f'AES "{PRIV_PASSWORD}"\nauthUser log reader priv\n')
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    traps.wait("bfdSessUp")

    bfdx.stop()
    newer = json.dumps({"version": 2})
    (bfdx.state_dir / "snmp.json").write_text(newer)
    bfdx.start()
    assert snmp.get("snmpEngineID.0", who=user("reader")) != engine
    assert (bfdx.state_dir / "snmp.json").read_text() == newer


@pytest.mark.parametrize("lines, cause", [
    ('listen = "udp:127.0.0.1:1161"\nagentx = "/run/x"', "not both"),
    ('listen = "udp:127.0.0.1:70000"', "is not an address"),
    ('trap_sinks = ["tcp:127.0.0.1:1162"]', "only over UDP"),
    ('community = "two\\nlines"', "control characters"),
    ('trap_user = "nobody"', "no [[snmp.user]]"),
    ('user = [{ name = "a", auth_password = "short", priv_password = "long enough" }]', "8 to 128 bytes"),
    ('disable = ["ospf"]', "is not one of bfd,"),
    ('roots = { bfdx = "1.3.x" }', "is not an OID"),
    ('roots = { bgp_v2 = "1.3.6.1.2.1.15.9" }', "overlaps"),
    ('allow = ["192.0.2.1/24"]', 'write "192.0.2.0/24"'),
    ('allow = ["192.0.2.0/33"]', "is not a prefix"),
    ("allow = []", "needs a prefix"),
    ("listen = []", "needs an address"),
    ('listen = ["udp:127.0.0.1:161", "udp:127.0.0.1:161"]', "twice"),
    ('inform_sinks = ["tcp:127.0.0.1:162"]', "only over UDP"),
    ('enable = ["cisco"]', "bfd_cisco"),
    ('disable = ["bgp"]\nenable = ["bgp_old_traps"]', "while disable has bgp"),
    ('enable = ["bfd_juniper"]\nroots = { bfd_draft02 = "1.3.6.1.4.1.2636.5.3.1" }', "overlaps"),
    ('object_id = "cisco"', "is not an OID"),
])
def test_a_wrong_setting_gives_its_line_and_cause(tmp_path, lines, cause):
    path = tmp_path / "bfdx.toml"
    path.write_text(f"[snmp]\n{lines}\n")
    result = run(BUILD / "bfdxd", "--config", path, "--check", check=False)
    assert result.returncode != 0 and f"bfdx.toml:{len(lines.splitlines()) + 1}:" in result.stderr
    assert cause in result.stderr


def test_a_busy_port_is_named(bare_pair):
    Snmpd(bare_pair.ours)
    bfdx = Bfdx(bare_pair.ours, PORT + own_agent(), start=False)
    result = bare_pair.ours.run(BUILD / "bfdxd", "--config", bfdx.config_path, check=False)
    assert result.returncode != 0 and "the port is in use" in result.stderr


def test_tables_come_back_after_a_late_restarted_or_frozen_master(pair):
    snmpd, snmp, traps = Snmpd(pair.ours, start=False), Manager(pair.ours), Snmptrapd(pair.ours)
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2") + snmpd.section(notifications=True))
    Bfdx(pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up")
    snmpd.start()
    snmp.wait("bfdSessState.1", UP)
    assert snmp.get("bfdSessUpTime.1") == 0, "it came Up before this master's time began"
    traps.wait("bfdSessUp")

    walk = pair.ours.spawn("walk", *snmp.command("snmpwalk", OWN_ROOT))
    wait_until(lambda: pair.ours.log("walk"), "the walk to begin", interval=0.001)
    snmpd.kill()
    walk.kill()
    snmpd.start()
    snmp.wait("bfdSessState.1", UP)
    assert bfdx.downs() == 0

    before = snmp.get("sysUpTime.0")
    with frozen(snmpd.process):
        pair.wire.cut()
        bfdx.wait("down")
        pair.wire.restore()
        bfdx.wait("up")
    traps.wait("bfdSessDown")
    assert before < snmp.get("bfdSessUpTime.1") <= snmp.get("sysUpTime.0") + 2


def test_a_frozen_master_delays_neither_start_nor_exit(bare_pair):
    snmpd, snmp = Snmpd(bare_pair.ours), Manager(bare_pair.ours)
    bfdx = serving(Bfdx(bare_pair.ours, PORT + snmpd.section()))

    def restart():
        began = time.monotonic()
        bfdx.stop()
        bfdx.start()
        assert time.monotonic() - began < 8

    assert snmp.answers()
    with frozen(snmpd.process):
        restart()  # From an open session, to one whose Open gets no answer.
        for _ in range(100):  # With the backlog full, even connect() blocks.
            with socket.socket(socket.AF_UNIX) as filler:
                filler.setblocking(False)
                if filler.connect_ex(str(snmpd.socket)) != 0:
                    break
        else:
            pytest.fail("the backlog never filled")
        restart()
        restart()
    wait_until(snmp.answers, "the tables")


def test_a_master_may_die_while_bfdx_waits_for_it(bare_pair):
    snmpd, snmp = Snmpd(bare_pair.ours), Manager(bare_pair.ours)
    with frozen(snmpd.process):
        bfdx = Bfdx(bare_pair.ours, PORT + snmpd.section())
        snmpd.kill()
    snmpd.start()
    wait_until(snmp.answers, "the tables")
    bfdx.stop()
