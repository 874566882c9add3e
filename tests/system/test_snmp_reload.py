"""A reload adds, changes and removes [snmp]."""
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import frozen, threads, wait_until
from snmp_lab import (AGENT, AUTH_PASSWORD, PRIV_PASSWORD, SINK, WRITER, Manager, Snmpd, Snmptrapd, own_agent,
                      user)
from test_snmp_edit import ACTIVE, ADMIN_DOWN, CREATE_AND_WAIT, ENABLED, NOT_READY, VOLATILE, creation, row

BASE = PORT + session("192.0.2.2")
OTHER = "udp:127.0.0.1:2161"
TRUE, FALSE = 1, 2


@pytest.fixture(autouse=True)
def spoil_freed_memory(monkeypatch):
    """So that a pointer which net-snmp keeps from its last run does harm at once."""
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.perturb=165:glibc.malloc.tcache_count=0")


def refusal(bfdx, config):
    bfdx.write_config(config)
    result = bfdx.ctl("reload", check=False)
    assert result.returncode != 0
    return result.stderr


def silent(snmp, **options):
    return not snmp.answers(timeout=0.2, **options)


def descriptors(bfdx):
    return len(os.listdir(f"/proc/{bfdx.process.pid}/fd"))


@contextmanager
def bound(host, port):
    with host.entered():
        receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with receiver:
        receiver.bind(("127.0.0.1", port))
        yield receiver


@contextmanager
def stalled_disk(bfdx, name):
    """The next write of this state file waits in open() until the block ends, and then fails."""
    path = bfdx.state_dir / f"{name}.new"
    os.mkfifo(path)
    try:
        yield
    finally:
        reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        path.unlink()
        os.close(reader)


def test_snmp_comes_changes_and_goes_while_a_session_stays_up(bare_pair):
    host, snmp, moved = bare_pair.ours, Manager(bare_pair.ours), Manager(bare_pair.ours, OTHER)
    bfdx = Bfdx(host, BASE)
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up")
    bfdx.reload(BASE + own_agent(contact="Ann"))
    assert snmp.get("sysContact.0") == "Ann"
    came_up, before = snmp.get("bfdSessUpTime.1"), snmp.get("sysUpTime.0")
    assert 0 < came_up <= before

    juniper = ".1.3.6.1.4.1.2636.5.3.1"
    bfdx.reload(BASE + own_agent(listen=OTHER, contact="Bob", disable=["bfd_draft05"], poll_interval="1s",
                                 roots={"bfd_draft02": juniper}))
    assert silent(snmp) and moved.get("sysContact.0") == "Bob"
    assert moved.walk("bfd02MIB") == moved.walk("bfd05MIB") == {} and moved.walk(juniper, tool="snmpwalk")

    bfdx.reload(BASE)
    assert host.run("ss", "-Hlnu", "sport = :1161 or sport = :2161").stdout == ""
    assert "bfdx-snmp" not in threads(bfdx.process, "comm").values()
    bfdx.reload(BASE + own_agent())
    assert snmp.get("bfdSessUpTime.1") == came_up and snmp.get("sysUpTime.0") >= before
    assert bfdx.downs() == 0
    bfdx.stop()


def test_old_communities_users_and_passwords_stop_working(bare_pair):
    bfdx, snmp = Bfdx(bare_pair.ours, BASE + own_agent()), Manager(bare_pair.ours)
    assert snmp.answers(who=user("reader")) and snmp.answers(who=WRITER)
    phrase, enable = "another phrase", ("bfdNotificationsEnable.0", "i", TRUE)
    bfdx.reload(BASE + table("[snmp]", listen=AGENT, community="private") + table(
        "[[snmp.user]]", name="writer", auth="sha-256", auth_password=phrase, priv_password=PRIV_PASSWORD))
    assert silent(snmp) and silent(snmp, who=user("reader")) and silent(snmp, who=user("writer"))
    for demoted in (WRITER, user("writer", auth_password=phrase)):
        assert snmp.answers(who=demoted) and snmp.try_set(enable, who=demoted)[0] == "noAccess"

    bfdx.reload(BASE + table("[snmp]", listen=AGENT, community="public"))
    assert snmp.answers() and silent(snmp, who=user("writer", auth_password=phrase))
    bfdx.reload(BASE + own_agent())
    snmp.set(enable, who=user("writer"))


def test_the_v3_engine_keeps_its_id_and_never_repeats_a_boot(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    keys = {"trap_user": "reader", "notifications": True}
    bfdx = Bfdx(host, BASE + own_agent(**keys))
    engine = snmp.get("snmpEngineID.0")
    traps = Snmptrapd(host, f'createUser -e 0x{engine.hex()} reader SHA-256 "{AUTH_PASSWORD}" '
                            f'AES "{PRIV_PASSWORD}"\nauthUser log reader priv\n')
    peer = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    traps.wait("bfdSessUp")

    def identity():
        return tuple(snmp.get_all("snmpEngineID.0", "snmpEngineBoots.0", who=user("reader")).values())

    wait_until(lambda: snmp.get("snmpEngineTime.0") > 0, "a time that can go back")
    bfdx.reload(PORT + session("192.0.2.2", description="only this") + own_agent(**keys))
    assert identity() == (engine, 1)
    bfdx.reload(BASE + own_agent(location="here", **keys))
    assert identity() == (engine, 2)
    peer.stop()
    traps.wait("bfdSessDown")
    bfdx.stop()
    (bfdx.state_dir / "snmp.json").write_text("damaged")
    bfdx.start()
    makeshift, _ = identity()
    bfdx.reload(BASE + own_agent())
    assert identity() == (makeshift, 2) and "snmp.json" in bfdx.ask("show daemon")["faults"][0]


def test_what_managers_set_is_kept_until_snmp_is_removed(bare_pair):
    bfdx, snmp = Bfdx(bare_pair.ours, BASE + own_agent()), Manager(bare_pair.ours)
    snmp.set(*creation(40, "C0000208", StorageType=VOLATILE), *row(3, RowStatus=CREATE_AND_WAIT),
             ("bfdAdminStatus.0", "i", ADMIN_DOWN), ("bfdNotificationsEnable.0", "i", TRUE))
    kept = {"bfdSessRowStatus.40": ACTIVE, "bfdSessStorageType.40": VOLATILE, "bfdSessRowStatus.3": NOT_READY,
            "bfdAdminStatus.0": ADMIN_DOWN, "bfdNotificationsEnable.0": TRUE,
            "bfd02SessNotificationsEnable.0": FALSE}
    bfdx.reload(BASE + own_agent(location="here"))
    assert snmp.get_all(*kept) == kept
    bfdx.wait("admin-down", count=2)
    bfdx.reload(BASE + own_agent(notifications=True))
    assert snmp.get("bfd02SessNotificationsEnable.0") == TRUE

    bfdx.reload(BASE)
    bfdx.wait("down", count=2)
    for peer in ("192.0.2.9", "192.0.2.10"):
        bfdx.ask("add", peer=peer)
    assert bfdx.session("192.0.2.10")["index"] == 3, "the inactive row no longer holds its index"
    bfdx.reload(BASE + own_agent())
    assert (snmp.get("bfdAdminStatus.0"), snmp.get("bfdSessStorageType.40")) == (ENABLED, VOLATILE)


def test_an_agent_that_cannot_start_refuses_the_whole_reload(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = Bfdx(host, BASE)
    wanted = BASE + session("192.0.2.3") + own_agent(listen=OTHER, community="new", notifications=True)
    with bound(host, 2161):
        assert "the port is in use" in refusal(bfdx, wanted)
        bfdx.reload(BASE + own_agent())
        snmp.set(("bfdNotificationsEnable.0", "i", TRUE))
        assert "the port is in use" in refusal(bfdx, wanted)
    assert snmp.get("bfdNotificationsEnable.0") == TRUE and snmp.answers(who=user("reader"))
    assert silent(snmp, who=["-v2c", "-c", "new"]) and len(bfdx.sessions()) == 1
    assert bfdx.reload(wanted)["added"] == 1


def test_many_switches_leak_nothing_and_each_trap_goes_once_to_the_last_sink(bare_pair):
    host, own, master = bare_pair.ours, Manager(bare_pair.ours, OTHER), Manager(bare_pair.ours)
    snmpd, traps = Snmpd(host), Snmptrapd(host)
    first = own_agent(listen=OTHER, trap_sinks=["udp:127.0.0.1:2162"], notifications=True)
    bfdx = Bfdx(host, BASE + first)
    before = descriptors(bfdx)
    with bound(host, 2162) as old_sink:
        for _ in range(15):
            for section in (snmpd.section(), snmpd.section(notifications=True)):
                bfdx.reload(BASE + section)
                wait_until(master.answers, "the tables")
            bfdx.reload(BASE)
            bfdx.reload(BASE + snmpd.section())
            bfdx.reload(BASE + first)
            assert own.answers(who=user("reader"))
        assert not master.answers()
        wait_until(lambda: descriptors(bfdx) <= before, "no more descriptors than at first")

        bfdx.reload(BASE + own_agent(listen=OTHER, trap_sinks=[SINK], notifications=True))
        peer = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
        traps.wait("bfd05SessUp")
        bfdx.reload(BASE + snmpd.section(notifications=True))
        master.set(*creation(40, "C0000208"))
        peer.stop()
        traps.wait("bfd05SessDown")
        assert len(traps.named("bfdSessUp")) == len(traps.named("bfdSessDown")) == 1
        with pytest.raises(BlockingIOError):
            while True:
                assert old_sink.recv(2000, socket.MSG_DONTWAIT).endswith(b"\x2b\6\1\6\3\1\1\5\1"), "coldStart"
    bfdx.stop()


def test_a_frozen_master_does_not_stop_a_reload(bare_pair):
    host, snmpd = bare_pair.ours, Snmpd(bare_pair.ours)
    bfdx = Bfdx(host, BASE + snmpd.section())
    wait_until(Manager(host).answers, "the tables")
    with frozen(snmpd.process):
        bfdx.reload(BASE + snmpd.section(notifications=True))  # Its Open gets no answer.
        bfdx.reload(BASE + own_agent(listen=OTHER))
        assert Manager(host, OTHER).answers()
        bfdx.reload(BASE + snmpd.section())
    wait_until(Manager(host).answers, "the tables")


def test_a_slow_start_is_given_up_and_holds_back_no_failure(bare_pair):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = Bfdx(host, BASE + own_agent(contact="Ann"))
    peer = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up")
    with bfdx.api() as watcher, bfdx.api() as asker, stalled_disk(bfdx, "snmp.json"):
        watcher.ask("watch")
        bfdx.write_config(BASE + own_agent(contact="Bob"))
        began = time.monotonic()
        asker.send("reload")
        wait_until(lambda: silent(snmp), "the old agent to stop")
        peer.process.terminate()
        while watcher.read().get("state") != "down":
            pass
        with pytest.raises(BlockingIOError):
            asker.socket.setblocking(False)
            asker.socket.recv(1)
        asker.socket.settimeout(30)
        assert "did not start within" in asker.read()["error"] and time.monotonic() - began < 5
    wait_until(lambda: snmp.answers(timeout=0.2), "the old agent")
    assert snmp.get("sysContact.0") == "Ann"


@pytest.mark.parametrize("section", [own_agent(location="here"), ""], ids=["changed", "removed"])
def test_a_set_that_waits_for_the_disk_is_taken_back(bare_pair, section):
    bfdx, snmp = Bfdx(bare_pair.ours, BASE + own_agent()), Manager(bare_pair.ours)
    with ThreadPoolExecutor() as pool, stalled_disk(bfdx, "sessions.json"):
        answer = pool.submit(snmp.try_set, *creation(40, "C0000208"))
        wait_until(lambda: len(bfdx.sessions()) == 2, "the SET")
        bfdx.reload(BASE + section)
        assert answer.result()[0] == "commitFailed" and len(bfdx.sessions()) == 1
    bfdx.reload(BASE + own_agent())
    snmp.set(*creation(40, "C0000208"))
    bfdx.stop()
