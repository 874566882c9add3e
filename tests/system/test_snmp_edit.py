"""Creating, changing and destroying sessions with SETs."""
import pytest

from bfdx import PORT, Bfdx, session
from lab import wait_until
from peers import Bird, bird_bfd
from snmp_lab import OWN_ROOT, Manager, own_agent, serving, snmp_section

both_modes = pytest.mark.parametrize("mode", ["own", "agentx"])
ACTIVE, NOT_IN_SERVICE, NOT_READY, CREATE_AND_GO, CREATE_AND_WAIT, DESTROY = range(1, 7)
ENABLED, DISABLED, ADMIN_DOWN = 1, 2, 3
VOLATILE = 2
PEER = "C0000202"


def row(index, prefix="bfd", **columns):
    """Bindings. A column's value is a number for an INTEGER, or else a type letter and a value."""
    return [(f"{prefix}Sess{name}.{index}", *(value if isinstance(value, tuple) else ("i", value)))
            for name, value in columns.items()]


def creation(index, peer=PEER, **columns):
    return row(index, **{"RowStatus": CREATE_AND_GO, "DstAddr": ("x", peer), **columns})


@both_modes
def test_create_and_go_runs_an_authenticated_session_that_outlives_a_restart(bare_pair, mode):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = serving(Bfdx(host, PORT + snmp_section(mode, host)))
    bird = Bird(bare_pair.theirs, bird_bfd(
        "192.0.2.1",
        options='interval 50 ms; multiplier 10; authentication simple; password "a key" { id 3; };'))
    snmp.set(*creation(40, DstAddrType=1, Type=1, Interface=host.link()["ifindex"], DetectMult=("u", 10),
                       DesiredMinTxInterval=("u", 60_000), ReqMinRxInterval=("u", 70_000), AuthPresFlag=1,
                       AuthenticationType=1, AuthenticationKeyID=3, AuthenticationKey=("s", "a key")),
             *creation(41, "C0000203", StorageType=VOLATILE))
    assert snmp.get("bfdSessRowStatus.40") == snmp.get("bfdSessRowStatus.41") == ACTIVE
    bfdx.wait("up", "192.0.2.2", index=40, tx_interval_us=60_000, detect_time_us=700_000)
    assert snmp.get("bfdSessAuthenticationKey.40") == b"" and snmp.get("bfdxSessOwners.40") == "snmp"

    bfdx.stop()
    bfdx.start()
    bfdx.wait("up", count=1, index=40, tx_interval_us=60_000)
    # The key has come back from the disk too, though no manager can read it.
    snmp.set(*row(40, RowStatus=NOT_IN_SERVICE, DesiredMinTxInterval=("u", 80_000)))
    assert bfdx.sessions() == [] and snmp.get("bfdSessRowStatus.40") == NOT_IN_SERVICE
    bird.wait("Down", "192.0.2.1")
    snmp.set(*row(40, RowStatus=ACTIVE))
    bfdx.wait("up", index=40, tx_interval_us=80_000)

    snmp.set(*row(40, RowStatus=DESTROY))
    assert snmp.walk("bfdSessTable") == {}
    bfdx.stop()
    bfdx.start()
    assert bfdx.sessions() == []


@pytest.mark.quick
def test_create_and_wait_keeps_its_index_until_it_is_active(bare_pair):
    snmp, bfdx = Manager(bare_pair.ours), Bfdx(bare_pair.ours, PORT + own_agent())
    index = snmp.get("bfdSessIndexNext.0")
    status = f"bfdSessRowStatus.{index}"
    snmp.set((status, "i", CREATE_AND_WAIT))
    assert snmp.get(status) == NOT_READY and snmp.get(f"bfdSessDstAddr.{index}") is None
    assert snmp.get("bfdSessIndexNext.0") != index
    for refused in (ACTIVE, NOT_IN_SERVICE, CREATE_AND_WAIT):
        assert snmp.try_set((status, "i", refused)) == ("inconsistentValue", status)
    bfdx.ask("add", peer="192.0.2.9")
    assert bfdx.session()["index"] != index

    snmp.set(*row(index, DstAddrType=2, Type=2, GTSMTTL=("u", 250)))
    snmp.set(*row(index, DstAddr=("x", "20010db8" + "00" * 11 + "02")))
    assert snmp.get(status) == NOT_IN_SERVICE and len(bfdx.sessions()) == 1
    snmp.set((status, "i", ACTIVE))
    assert bfdx.session("2001:db8::2")["index"] == index
    assert snmp.get(f"bfdSessDestinationUdpPort.{index}") == 4784
    assert snmp.get(f"bfdSessGTSMTTL.{index}") == 250


def test_the_drafts_edit_the_same_rows(bare_pair):
    snmp, bfdx = Manager(bare_pair.ours), Bfdx(bare_pair.ours, PORT + own_agent())
    snmp.set(*row(1, "bfd02", RowStatus=CREATE_AND_GO, AddrType=1, Addr=("x", PEER),
                  EchoFuncModeDesiredFlag=1),
             *row(1, "bfd05", DetectMult=("u", 9)), *row(1, DemandModeDesiredFlag=1))
    assert snmp.get("bfdSessDetectMult.1") == 9 and snmp.get("bfdSessOperMode.1") == 3
    snmp.set(*row(1, "bfd05", AdminStatus=1))
    bfdx.wait("admin-down", "192.0.2.2")
    assert snmp.get("bfdSessAdminStatus.1") == ADMIN_DOWN
    snmp.set(*row(1, "bfd05", RowStatus=DESTROY))
    assert bfdx.sessions() == []


def test_shuts_one_session_of_another_owner_or_all(bare_pair):
    snmp = Manager(bare_pair.ours)
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2") + own_agent())
    peer = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx.wait("up")
    snmp.set(*row(1, AdminStatus=DISABLED))
    assert snmp.get("bfdSessAdminStatus.1") == DISABLED
    peer.wait("down", diag=3)
    bfdx.stop()
    bfdx.start()
    bfdx.wait("admin-down")
    snmp.set(*row(1, AdminStatus=ENABLED))
    bfdx.wait("up")
    assert snmp.get("bfdxSessOwners.1") == "config"

    snmp.set(("bfd02AdminStatus.0", "i", DISABLED))
    bfdx.ask("add", peer="192.0.2.3")
    bfdx.wait("admin-down", count=2)
    assert snmp.get("bfdOperStatus.0") == 3
    snmp.set(("bfdAdminStatus.0", "i", ENABLED))
    bfdx.wait("up", "192.0.2.2")


NEW = "C0000263"
# Rows 1 and 2 are the config's, 2 with shutdown = false, and 3 is SNMP's. The error blames the last binding.
REFUSALS = [
    ("notWritable", row(3, State=1)),
    ("notWritable", row(9, Discriminator=("u", 5))),
    ("notWritable", row(9, SourceUdpPort=("u", 50000))),
    ("notWritable", [("bgpPeerAdminStatus.192.0.2.2", "i", 1)]),
    ("wrongType", row(9, DetectMult=("s", "three"))),
    ("wrongLength", row(9, AuthenticationKey=("s", "k" * 21))),
    ("wrongValue", row(9, DetectMult=("u", 0))),
    ("wrongValue", row(9, DesiredMinTxInterval=("u", 49))),
    ("wrongValue", row(9, VersionNumber=("u", 0))),
    ("wrongValue", row(9, RowStatus=NOT_READY)),
    ("wrongValue", row(3, StorageType=4)),
    ("wrongValue", row(1, StorageType=VOLATILE)),
    ("wrongValue", [("bfdAdminStatus.0", "i", 4)]),
    ("noCreation", row(0, RowStatus=CREATE_AND_GO)),
    ("noCreation", row("9.9", RowStatus=CREATE_AND_GO)),
    ("inconsistentName", row(9, DetectMult=("u", 5))),
    ("inconsistentValue", row(9, RowStatus=ACTIVE)),
    ("inconsistentValue", row(9, RowStatus=CREATE_AND_GO)),
    ("inconsistentValue", row(3, RowStatus=CREATE_AND_GO)),
    ("inconsistentValue", row(3, DetectMult=("u", 5))),
    ("inconsistentValue", row(1, DetectMult=("u", 5))),
    ("inconsistentValue", row(1, RowStatus=DESTROY)),
    ("inconsistentValue", row(2, AdminStatus=ADMIN_DOWN)),
    ("inconsistentValue", creation(9, "C00002")),
    ("inconsistentValue", creation(9, NEW, DstAddrType=4)),
    ("inconsistentValue", creation(9, PEER)[::-1]),
    ("inconsistentValue", creation(9, "E0000001")[::-1]),
    ("inconsistentValue", creation(9, NEW, DstAddrType=2)[::-1]),
    ("inconsistentValue", creation(9, NEW, Interface=999)[::-1]),
    ("inconsistentValue", creation(9, NEW, GTSM=2)[::-1]),
    ("inconsistentValue",
     creation(9, NEW, AuthPresFlag=1, AuthenticationType=2, AuthenticationKeyID=1)[::-1]),
    ("inconsistentValue", creation(8, NEW) + creation(9, NEW)[::-1]),
    ("resourceUnavailable", creation(7, "C0000261") + creation(8, "C0000262") + creation(9, NEW)[::-1]),
]


def settings(snmp):
    names = ("Enable", "AdminStatus", "RowStatus", "DetectMult", "StorageType", "Owners", "Discriminator")
    values = {**snmp.walk("bfdMIB"), **snmp.walk(f"{OWN_ROOT}.1.1.5")}
    return {name: value for name, value in values.items() if name.split(".")[0].endswith(names)}


@both_modes
def test_a_refused_set_names_its_error_and_changes_nothing(bare_pair, mode):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    serving(Bfdx(host, PORT + session("192.0.2.2") + session("192.0.2.3", shutdown=False) + snmp_section(mode, host),
                 max_sessions=5))
    snmp.set(*creation(3, "C0000204"))
    before = settings(snmp)
    for error, bindings in REFUSALS:
        harmless = [("bfdNotificationsEnable.0", "i", 1), ("bfd05SessRowStatus.20", "i", CREATE_AND_WAIT)]
        assert snmp.try_set(*harmless, *bindings) == (error, bindings[-1][0]), bindings
    assert settings(snmp) == before


@both_modes
def test_a_set_that_cannot_be_stored_is_taken_back(bare_pair, mode):
    host, snmp = bare_pair.ours, Manager(bare_pair.ours)
    bfdx = serving(Bfdx(host, PORT + snmp_section(mode, host)))
    snmp.set(*creation(1, "C0000203"))
    before = settings(snmp)
    obstacle = bfdx.state_dir / "sessions.json.new"
    obstacle.mkdir()
    (bfdx.state_dir / "sessions.json").unlink()  # Or the change would be appended to it.
    assert snmp.try_set(*row(1, AdminStatus=ADMIN_DOWN), *creation(2))[0] == "commitFailed"
    wait_until(lambda: settings(snmp) == before, "the rows as they were")
    obstacle.rmdir()
    snmp.set(*creation(2))
    bfdx.wait("down", count=2)
