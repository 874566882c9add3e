"""The manual's examples, run as they are printed."""
import os
import re

import pytest

from bfdx import Bfdx, table
from lab import BUILD, ROOT, Pair, run, wait_until
from peers import Bird, bird_bfd
from snmp_lab import environment, own_agent

pytestmark = pytest.mark.quick

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("text", [pytest.param(text, id=f"{page.name}-{number}") for page in PAGES
                                  for number, text in enumerate(blocks(page, "toml"))])
def test_a_config_is_valid_beside_what_it_refers_to(tmp_path, text):
    for name in set(re.findall(r'profile = "(\w+)"', text)):
        text += "" if f"[profile.{name}]" in text else f"\n[profile.{name}]\n"
    text += "" if "[[port]]" in text else '\n[[port]]\nname = "eth1"\n'
    (tmp_path / "bfdx.toml").write_text(text)
    run(BUILD / "bfdxd", "--check", "--config", tmp_path / "bfdx.toml")


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], (
                    page.name, anchor)


@pytest.fixture
def host(lab):
    """With an eth1, a peer on it, and the build in its working directory."""
    pair = Pair(lab, bare=True)
    pair.ours.ip("link set eth0 down", "link set eth0 name eth1", "link set eth1 up")
    (pair.ours.folder / "build").symlink_to(BUILD)
    # The examples' multiplier is 3, so it takes a slow peer to outlast a stall.
    Bird(pair.theirs, bird_bfd("192.0.2.1", options="interval 200 ms; multiplier 10;"))
    return pair.ours


def shell(host, script, **variables):
    env = {**environment(host), "PATH": f"{BUILD}:{os.environ['PATH']}", **variables}
    return host.run("bash", "-ec", script, cwd=host.folder, env=env).stdout


def test_the_readmes_first_session(host):
    (script,) = (text for text in blocks(ROOT / "README.md", "sh") if "bfdx.toml" in text)
    before, after = script.replace("sudo ", "").split("build/bfdxd --config bfdx.toml &\n")
    shell(host, before)
    # The default socket and state directory, but not this machine's.
    daemon = host.spawn("bfdxd", "unshare", "--mount", "sh", "-c", "mount -t tmpfs run /run && "
                        "mount -t tmpfs state /var/lib && exec build/bfdxd --config bfdx.toml", cwd=host.folder)
    wait_until(lambda: "is up" in host.log("bfdxd"), "the session")
    output = shell(host, after, BFDX_SOCKET=f"/proc/{daemon.pid}/root/run/bfdx/bfdx.sock")
    assert re.search(r"192\.0\.2\.2 .* up ", output) and "bfdSessState.1 = INTEGER: up(4)" in output


@pytest.mark.parametrize("page, config, shown", [
    ("command-line.md", "", '"state":"admin-down"'),
    ("snmp.md", own_agent(), "bfdSessRowStatus.9 = INTEGER: createAndGo"),
], ids=["command line", "snmp"])
def test_a_pages_commands(host, page, config, shown):
    bfdx = Bfdx(host, table("[[port]]", name="eth1") + config)
    assert shown in shell(host, "".join(blocks(ROOT / "docs" / page, "sh")), BFDX_SOCKET=str(bfdx.socket))
