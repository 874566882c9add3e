"""`show config`, and the keys include, read_group and log_level."""
import grp
import os
import re
import shutil
import tomllib
from contextlib import ExitStack, contextmanager

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, run
from snmp_lab import AUTH_PASSWORD, PRIV_PASSWORD, own_agent

pytestmark = pytest.mark.quick

NOBODY = 65534
AUTH = {"type": "md5", "key": "hunter2"}
SECRETS = ("hunter2", b"hunter2".hex(), "public", "private", AUTH_PASSWORD, PRIV_PASSWORD)


def test_show_config_starts_a_daemon_that_runs_the_same(bare_pair):
    extra = bare_pair.ours.folder / "extra.toml"
    extra.write_text(session("192.0.2.3", description='a "b"\n\x1b[2J\u202e # \u00e9'))
    bfdx = Bfdx(bare_pair.ours, PORT + table("[profile.all]", echo_tx="1s", demand=True, min_ttl=9, auth=AUTH)
                + session("192.0.2.2", profile="all") + session("198.51.100.1", multihop=True, profile="all")
                + table("[[lag]]", interface="bond0", peer="192.0.2.8", profile="all")
                + table("[sbfd]", discriminators=[7], allow=["192.0.2.0/24"])
                + table("[[unsolicited]]", interface="eth0", allow=["192.0.2.128/25"], profile="all")
                + "[metrics]\n" + own_agent(), include=str(extra))
    bfdx.ctl("add", "2001:db8::2", "--tx", "20ms", "--auth", "sha1", "--key", "hunter2")
    bfdx.ctl("set", "192.0.2.2", "--override", "--tx", "2s")
    with bfdx.api() as client:
        client.ask("claim", peer="192.0.2.4", tx="2s")
        bfdx.ctl("set", "192.0.2.4", "--description", "amended\n[daemon]")
        text = bfdx.ctl("show", "config").stdout
        bfdx.ctl("delete", "192.0.2.4")
    assert not any(secret in text for secret in SECRETS) and text.replace("\n", "").isprintable()
    assert "# Set on a session of api, client:\n# [[session]]\n" in text
    shown = tomllib.loads(text)
    assert {"lag", "sbfd", "unsolicited", "snmp", "metrics"} <= shown.keys()
    assert [(one["peer"], one["tx"]) for one in shown["session"]] == [
        ("192.0.2.2", "2s"), ("198.51.100.1", "50ms"), ("192.0.2.3", "50ms"), ("2001:db8::2", "20ms")]
    assert shown["session"][2]["description"] == bfdx.session("192.0.2.3")["description"]

    bfdx.stop()
    shutil.rmtree(bfdx.state_dir)
    bfdx.config_path.write_text(text)
    bfdx.start()
    again = bfdx.ctl("show", "config").stdout
    assert again != text
    assert tomllib.loads(re.sub(r"hidden-\w+", "", again)) == tomllib.loads(re.sub(r"hidden-\w+", "", text))


def test_included_files_are_reloaded_and_named_in_errors(bare_pair):
    folder = bare_pair.ours.folder / "conf.d"
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"), include=f"{folder}/*.toml", start=False)
    missing = run(BUILD / "bfdxd", "--check", "--config", bfdx.config_path, check=False)
    assert "bfdxd.toml:5: cannot list the folder of" in missing.stderr
    folder.mkdir()
    bfdx.start()
    (folder / "a.toml").write_text(table("[[session]]", peer="192.0.2.3", profile="slow"))
    (folder / "b.toml").write_text(table("[profile.slow]", tx="2s"))
    (folder / "b.toml.old").write_text("[")
    assert bfdx.ask("reload")["added"] == 1 and bfdx.session("192.0.2.3")["settings"]["tx"] == "2s"
    for text, complaint in (
        (session("192.0.2.3"), f"c.toml:2: the session to 192.0.2.3 is already declared at line 1 of {folder}/a.toml"),
        ("[profile.slow]\n", "c.toml:1: [profile.slow] is already declared in another file"),
        (PORT, 'c.toml:1: unknown key "port" in an included file'),
        ("[[session]]\npeer = 192.0.2.4\n", 'write the line as: peer = "192.0.2.4"'),
    ):
        (folder / "c.toml").write_text(text)
        assert complaint in bfdx.ctl("reload", check=False).stderr
        assert len(bfdx.sessions()) == 2


@contextmanager
def as_nobody():
    os.setegid(NOBODY)
    os.seteuid(NOBODY)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


def test_read_group_may_only_look(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2", auth=AUTH) + own_agent(),
                read_group=grp.getgrgid(NOBODY).gr_name)
    program = shutil.copy(BUILD / "bfdxctl", bare_pair.ours.folder)

    def ctl(*words, group=NOBODY):
        return run(program, "--socket", bfdx.socket, *words, check=False, user=NOBODY, group=group, extra_groups=[])

    bfdx.ctl("restart")
    for words in (("show", "session", "1"), ("show", "config"), ("--json", "top")):
        result = ctl(*words)
        assert result.returncode == 0 and result.stdout and not any(one in result.stdout for one in SECRETS)
    assert "member of its read_group" in ctl("show", "sessions", group=NOBODY - 1).stderr
    with ExitStack() as stack:
        with as_nobody():
            reader, *crowd = (stack.enter_context(bfdx.api()) for _ in range(65))
        assert "limit of 64 clients from read_group" in crowd[-1].read()["error"]
        for command in ("add", "add file", "set", "delete", "delete file", "clear counters", "reload", "restart",
                        "claim", "release", "subscribe", "capture"):
            assert "read_group may only use" in reader.request(command, peer="192.0.2.2")["error"]
        reader.ask("watch")
        bfdx.ctl("set", "1", "--shutdown")
        assert reader.read()["state"] == "admin-down"


def test_log_level_changes_with_a_reload(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT, log_level="warning")
    bfdx.ask("show ports")
    bfdx.daemon["log_level"] = "debug"
    bfdx.reload(PORT)
    bfdx.ask("show workers")
    bfdx.await_log("asks: show workers")
    assert "reloaded" in bfdx.log() and "is ready" not in bfdx.log() and "show ports" not in bfdx.log()
