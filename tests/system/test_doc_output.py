"""The manual's ```console blocks: each command works, and prints what the page shows.

A page's commands run in order, against a bfdxd that has a session Up with BIRD at 192.0.2.2 on eth1. Only commands
of bfdxctl and `bfdxd --check` are run. A line of "..." stands for lines that were left out. Output that needs a fault
or a device that this lab lacks belongs in a ```text block.
"""
import os
import re
import time

import pytest

from bfdx import Bfdx, session, table
from lab import BUILD, Pair, run
from peers import Bird, Frr, bird_bfd, frr_bfd
from test_doc_examples import PAGES, blocks

pytestmark = pytest.mark.quick

PEER, FAR_PEER, HOST_WITHOUT_BFD = "192.0.2.2", "198.51.100.7", "192.0.2.9"
DAEMON_KEYS = {"load.md": {"max_load": 1}}  # What a page says that it has set.

OURS = re.compile(r"(^|\| )(sudo )?(bfdxctl|bfdxd .*--check)\b")
ENDLESS = re.compile(r"bfdxctl.* (watch|capture(?!.*--count))\b")
REFUSAL = re.compile(r"(bfdxd|bfdxctl): (?!warning)")
TIMED_OUT = 124


def examples(page):
    """Each command that we run, and the lines that are shown under it."""
    found = []
    for block in blocks(page, "console"):
        before, *parts = re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)
        assert not before, f"{page.name}: a console block begins with a prompt"
        found += [(command, shown) for command, *shown in map(str.splitlines, parts) if OURS.search(command)]
    return found


def cells(line):
    return re.split(r" {2,}", line.strip())


def is_header(line):
    return len(cells(line)) > 1 and line.isupper() and not re.search(r"\d", line)


def opening(line):
    """A pattern for a line's label, or the first words of its sentence, whatever their numbers."""
    words = re.split(r": |:$|,", cells(line)[0])[0].split()[:4]
    return r"\s*" + " +".join(r"\S+" if re.search(r"\d", word) else re.escape(word) for word in words) + r"(?!\w)"


def missing(shown, output):
    """The shown lines that the output lacks. It may have more lines and columns, and other values."""
    lines = output.splitlines()
    lacking, in_table = [], False
    for line in shown:
        if line.strip() in ("", "...", "…"):
            in_table = in_table and bool(line.strip())
            continue
        if is_header(line):
            in_table = True
            found = any([cell for cell in cells(real) if cell in cells(line)] == cells(line) for real in lines)
        elif in_table and (len(cells(line)) > 1 or line.startswith(" ")):
            # Rows vary, but a peer of this lab that is shown as Up must be.
            wanted = {PEER, FAR_PEER, HOST_WITHOUT_BFD, "up"} & set(cells(line))
            found = "up" not in wanted or any(wanted <= set(cells(real)) for real in lines)
        else:
            found = any(re.match(opening(line), real) for real in lines)
        if not found:
            lacking.append(line)
    return lacking


class Router:
    """The manual's host. All pages share it, so each is given a clean config."""

    def __init__(self, lab):
        pair = Pair(lab, bare=True)
        self.host = pair.ours
        self.host.ip("link set eth0 down", "link set eth0 name eth1", "link set eth1 up",
                     f"route add {FAR_PEER} via {PEER}")
        pair.theirs.add_addresses(f"{HOST_WITHOUT_BFD}/24")
        pair.theirs.add_addresses(f"{FAR_PEER}/32", interface="lo")
        pair.theirs.forward()
        # Slow, so that a multiplier of 3 outlasts a stall.
        Bird(pair.theirs, bird_bfd("192.0.2.1", f"192.0.2.1 local {FAR_PEER} multihop",
                                   options="interval 200 ms; multiplier 10;"))
        frr = Frr(self.host)
        bfd_socket = f"unix:{frr.folder}/dplane.sock"
        frr.start("bfdd", frr_bfd("192.0.2.200 interface eth1"), "--dplaneaddr", bfd_socket)  # A peer that is absent.
        self.config = (table("[[port]]", name="eth1") + session(PEER)
                       + table("[frr]", bfd_socket=bfd_socket, vty_dir=str(frr.folder)))
        self.bfdx = Bfdx(self.host, self.config)

    def reset(self, max_load=80):
        for one in self.bfdx.sessions():
            if "api" in one["owners"]:
                self.bfdx.ask("delete", index=one["index"])
        self.bfdx.daemon["max_load"] = max_load
        self.bfdx.reload(self.config)
        self.bfdx.wait("up", PEER)

    def shell(self, *command):
        # `ip netns exec` also mounts the namespace's /sys, which `doctor` reads.
        env = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "BFDX_SOCKET": str(self.bfdx.socket)}
        return run("ip", "netns", "exec", self.host.namespace, *command, check=False, cwd=self.host.folder, env=env)

    def check(self, command, shown):
        refused = bool(shown and REFUSAL.match(shown[0]))
        (self.host.folder / "bfdx.toml").write_text(self.config + ("tx = 10ms\n" if refused else ""))
        words = ["bash", "-o", "pipefail", "-c", command.replace("sudo ", "")]
        if ENDLESS.search(command):
            result = self.shell("timeout", "0.5", *words)
            assert result.returncode == TIMED_OUT, f"{command}: {result.stderr}"
            return
        # A reader takes a moment between two commands, in which a session comes Up.
        deadline = time.monotonic() + (10 if " show " in command else 0)
        while True:
            result = self.shell(*words)
            output = result.stdout + result.stderr
            assert (result.returncode != 0) == refused, f"{command}: {output}"
            if not (lacking := missing(shown, output)):
                return
            assert time.monotonic() < deadline, f"{command} does not print {lacking}, but:\n{output}"
            time.sleep(0.1)


@pytest.fixture(scope="module")
def router(shared_lab):
    return Router(shared_lab)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_a_pages_commands_print_what_it_shows(router, page):
    router.reset(**DAEMON_KEYS.get(page.name, {}))
    for command, shown in examples(page):
        router.check(command, shown)


@pytest.mark.parametrize("shown, output, matches", [
    ("PEER  STATE\n192.0.2.2  up", "PEER  VRF  STATE\n192.0.2.2  red  up", True),
    ("PEER  STATE\n192.0.2.2  up", "PEER  STATE\n192.0.2.2  down", False),
    ("PEER  STATE", "PEER  STATUS", False),
    ("PEER  STATE", "STATE  PEER", False),
    ("...\nLongest gap  9ms", "State  up\nLongest gap     12ms", True),
    ("Peer  up", "Peers  up", False),
    ("added session 2", "added session 17: it is slowed", True),
    ("added session 2", "changed session 2", False),
])
def test_the_comparison_ignores_values_and_additions_but_no_other_change(shown, output, matches):
    assert (not missing(shown.splitlines(), output)) == matches
