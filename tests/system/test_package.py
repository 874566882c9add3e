"""bfdx as a new user gets it: from a clone, from the Debian package, and from meson install."""
import json
import os
import re
import tomllib
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, ROOT, run, stop, wait_until
from peers import Bird, Frr, bird_bfd
from snmp_lab import Manager, own_agent
from throwaway_root import ThrowawayRoot

CONFIG = "/etc/bfdx/bfdx.toml"
UNIT = "/lib/systemd/system/bfdx.service"
PROGRAMS = ["bfdxd", "bfdxctl", "bfdx-bench"]
ADAPTIVE = table("[daemon]", poll="adaptive")
SESSION = session("192.0.2.2")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """Of a commit of the working tree, so that it needs no .git and has what is not yet committed."""
    folder = tmp_path_factory.mktemp("clone")
    origin = folder / "origin.git"
    environment = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    git = ["git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email="]
    run("git", "init", "--bare", origin, env=environment)
    run(*git, "add", "--all", cwd=ROOT, env=environment)
    run(*git, "commit", "--message", "The working tree", cwd=ROOT, env=environment)
    run("git", "clone", origin.as_uri(), folder / "bfdx", env=environment)
    return folder / "bfdx"


def build_option(name):
    options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    return next(option["value"] for option in options if option["name"] == name)


def build_with(script, **environment):
    """Compiles with the flags of build/, without Debian's, so that ccache has every object already."""
    # Not os.environ: Python may have added LC_CTYPE, and ccache tells locales apart.
    inherited = dict(entry.split("=", 1) for entry in Path("/proc/self/environ").read_text().split("\0") if entry)
    run(script, f"-Dwerror={json.dumps(build_option('werror'))}", timeout=1200, env={
        **inherited, "CCACHE_NOHASHDIR": "1", "DEB_CXXFLAGS_SET": "", "DEB_CPPFLAGS_SET": "", **environment})


@pytest.fixture(scope="module")
def package(clone):
    build_with(clone / "scripts/package", DEB_BUILD_OPTIONS="nocheck noautodbgsym")
    (made,) = clone.glob("build-package/*.deb")
    return made


def root_with(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("root")
    root = ThrowawayRoot(folder, hidden=[ROOT, package.parents[1]])
    root.write("/etc/dpkg/dpkg.cfg.d/zz-everything", "path-include=/usr/share/*\n")  # Small images leave docs out.
    root.run("rm", "-f", "/var/lib/man-db/auto-update")  # Indexing every man page takes longer than the tests.
    run("cp", package, f"/proc/{root.holder.pid}/root/run/bfdx.deb")
    root.run("dpkg", "--install", "/run/bfdx.deb")
    return root


@pytest.fixture(scope="module")
def installed(package, tmp_path_factory):
    """It has only those of DPDK's libraries and drivers that the package depends on or recommends."""
    with root_with(package, tmp_path_factory) as root:
        recommended = root.run("dpkg-query", "-W", "-f", "${Recommends}", "bfdx").stdout.split(", ")
        wanted = root.run("apt-cache", "depends", "--recurse", "--important", "--installed", "bfdx",
                          *recommended).stdout.splitlines()
        present = root.run("dpkg-query", "-W", "-f", "${Package}\n", "librte-*").stdout.split()
        root.run("dpkg", "--purge", "--force-depends", "--no-triggers", *set(present) - set(wanted), timeout=180)
        yield root


@pytest.fixture
def fresh(package, tmp_path_factory):
    with root_with(package, tmp_path_factory) as root:
        yield root


def unit_capabilities(root):
    return " ".join(re.findall(r"^CapabilityBoundingSet=(.*)", root.read(UNIT), re.M)).split()


def start(root, host, config=None, without=()):
    """Runs the unit's command, with only the unit's capabilities."""
    if config is not None:
        root.write(CONFIG, config)
    kept = "".join(f",+{name.removeprefix('CAP_').lower()}" for name in unit_capabilities(root)
                   if name not in without)
    (command,) = re.findall(r"^ExecStart=(.*)", root.read(UNIT), re.M)
    process = host.spawn("bfdxd", *root.command("setpriv", "--no-new-privs", "--inh-caps=-all",
                                                f"--bounding-set=-all{kept}", *command.split()))

    def answers():
        assert process.poll() is None, host.log("bfdxd")
        return root.run("bfdxctl", "show", "daemon", check=False).returncode == 0

    wait_until(answers, "the control socket", timeout=60)
    status = Path(f"/proc/{process.pid}/status").read_text()
    assert int(re.search(r"CapEff:\s*(\w+)", status)[1], 16).bit_count() == kept.count("+")
    return process


def show(root, what):
    return json.loads(root.run("bfdxctl", "--json", "show", what).stdout)


def come_up_with_bird(root, pair):
    bird = Bird(pair.theirs, bird_bfd("192.0.2.1"))
    bird.wait("Up", "192.0.2.1")
    wait_until(lambda: [(one["state"], one["detect_time_us"]) for one in show(root, "sessions")] == [("up", 500_000)],
               "the session")
    return bird


def naming(folder, *paths):
    """The files and links under the folder that name any of the paths."""
    def content(file):
        return os.fsencode(file.readlink()) if file.is_symlink() else file.read_bytes()

    files = [file for file in folder.rglob("*") if file.is_symlink() or file.is_file()]
    assert {file.name for file in files} >= {*PROGRAMS}
    # A short path, such as /bfdx, is also the end of some that are rightly installed.
    pattern = re.compile(b"|".join(rb"(?<![\w.])" + re.escape(os.fsencode(path)) + rb"\b" for path in paths))
    return [file for file in files if pattern.search(content(file))]


def has_build_paths(program):
    """Debug information counts whatever it names: from ccache, that may be another checkout."""
    return re.search(r"\((RPATH|RUNPATH)\)|\.debug_info", run("readelf", "--dynamic", "--sections", program).stdout)


def test_a_clones_build_comes_up_with_bird_and_answers_snmpwalk(clone, pair):
    build_with(clone / "scripts/build")
    build = clone / "build"
    bfdx = Bfdx(pair.ours, PORT + SESSION + own_agent(), start=False)
    bfdx.start(build / "bfdxd")
    Bird(pair.theirs, bird_bfd("192.0.2.1")).wait("Up", "192.0.2.1")
    bfdx.wait("up")
    assert Manager(pair.ours).walk("bfdSessState", tool="snmpwalk", mibs=build / "mibs") == {"bfdSessState.1": 4}


def test_packaging_leaves_the_checkout_and_its_parent_clean(clone, package):
    changed = run("git", "status", "--porcelain", "--ignored", cwd=clone).stdout.splitlines()
    assert set(changed) - {"!! build/"} == {"!! build-package/"}
    assert {path.name for path in clone.parent.iterdir()} == {"origin.git", "bfdx"}


def test_the_package_is_optimised_as_the_build_is(package):
    def levels(build):
        return {entry["output"]: re.findall(r" -O\w+", entry["command"])
                for entry in json.loads((build / "compile_commands.json").read_text())}

    assert levels(package.parent / "source/build").items() <= levels(BUILD).items()


def test_lintian_finds_nothing(package):
    (changes,) = package.parent.glob("*.changes")
    assert run("lintian", "--allow-root", "--no-cfg", "--no-override", "--fail-on", "error,warning", changes,
               timeout=300).stdout == ""


def test_build_depends_has_what_scripts_build_installs():
    field = re.search(r"^Build-Depends:\n((?: .*\n)+)", (ROOT / "debian/control").read_text(), re.M)[1]
    not_needed = {"ccache", "g++", "libgmock-dev", "libgtest-dev", "librapidcheck-dev"}
    listed = set((ROOT / "scripts/packages/build").read_text().split())
    assert listed - not_needed - set(re.findall(r"^ ([^ ,]+)", field, re.M)) == set()


def test_the_package_does_not_refer_to_where_it_was_built(clone, package, tmp_path):
    run("dpkg-deb", "--raw-extract", package, tmp_path / "files")
    assert naming(tmp_path, ROOT, clone) == []
    assert not any(map(has_build_paths, tmp_path.glob("files/usr/*bin/*")))


def test_meson_install_keeps_to_its_prefix_and_does_not_refer_to_the_checkout(tmp_path):
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", tmp_path)
    prefix = Path(build_option("prefix"))
    staged = tmp_path / prefix.relative_to("/")
    assert [path for path in tmp_path.rglob("*") if path.is_file() and not path.is_relative_to(staged)] == []
    assert [name for name in ("share/man/man8/bfdxd.8", "share/man/man5/bfdx.toml.5", "share/bfdx/bfdx.toml",
                              "share/bash-completion/completions/bfdxd", "share/snmp/mibs/BFDX-NAMES.txt",
                              "share/doc/bfdx/mibs/BFDX-MIB.txt") if not (staged / name).exists()] == []
    assert f"ExecStart={prefix}/sbin/bfdxd\n" in (staged / "lib/systemd/system/bfdx.service").read_text()
    assert naming(tmp_path, ROOT) == []
    assert not any(map(has_build_paths, staged.glob("*bin/*")))


def test_every_page_and_example_is_installed_and_the_versions_agree(installed):
    for folder in ("docs", "examples"):
        assert set(installed.run("ls", f"/usr/share/doc/bfdx/{folder}").stdout.split()) == {
            path.name for path in (ROOT / folder).iterdir() if path.name != "__pycache__"}
    version = installed.run("dpkg-query", "-W", "-f", "${Version}", "bfdx").stdout
    for program in PROGRAMS:
        assert installed.run(program, "--version").stdout == f"{program} {version}\n"


def test_systemd_accepts_the_unit_and_rates_it_well(installed):
    verdict = installed.run("systemd-analyze", "verify", UNIT)
    assert "bfdx" not in verdict.stdout + verdict.stderr
    installed.run("systemd-analyze", "security", "--offline=yes", "--threshold=40", UNIT)


@pytest.mark.parametrize("mode", ["af_packet", "af_xdp", "exclusive"])
def test_with_the_units_capabilities_it_comes_up_with_bird_and_answers_snmpwalk(installed, pair, mode):
    assert installed.run("ls", "-A", ROOT).stdout == ""
    ours = pair.ours
    port = {"name": "eth0", "driver": mode}
    if mode == "exclusive":
        port = {"name": "wan", "vdev": "net_tap0,iface=nic,mac=02:00:00:00:00:07"}
        ours.sysctl("net.ipv4.conf.all.arp_ignore=1")
        ours.ip("address flush dev eth0", "link add plug up type bridge", "link set eth0 master plug")
    config = ADAPTIVE + table("[[port]]", **port) + SESSION + table("[snmp]", community="public")
    # docs/install.md says that only af_xdp needs the widest one.
    daemon = start(installed, ours, config, without=[] if mode == "af_xdp" else ["CAP_SYS_ADMIN"])
    if mode == "exclusive":
        ours.ip("link set nic address 02:00:00:00:00:08", "link set nic master plug up")
        ours.add_addresses("192.0.2.1/24", interface="wan")
    come_up_with_bird(installed, pair)
    assert show(installed, "ports")[0]["mode"] == mode
    walk = ours.run(*installed.command("snmpwalk", "-v2c", "-c", "public", "-m", "BFDX-NAMES", "127.0.0.1",
                                       "bfdSessTable"))
    index = show(installed, "sessions")[0]["index"]
    assert f"BFDX-NAMES::bfdSessState.{index} = INTEGER: up(4)\n" in walk.stdout
    assert stop(daemon) == 0


def test_with_the_units_capabilities_it_reaches_frrs_socket(installed, pair):
    frr = Frr(pair.ours)
    address = f"unix:{frr.folder}/dplane.sock"
    frr.start("bfdd", "bfd\n peer 192.0.2.2 interface eth0\n", "--dplaneaddr", address)
    daemon = start(installed, pair.ours, ADAPTIVE + PORT + table("[frr]", bfd_socket=address))
    wait_until(lambda: show(installed, "sessions"), "bfdd's session")
    assert stop(daemon) == 0


def test_a_new_install_is_idle_and_its_config_is_private_until_purged(fresh, lab):
    assert fresh.run("systemctl", "is-enabled", "bfdx", check=False).stdout == "disabled\n"
    assert fresh.run("stat", "--format=%U %a", CONFIG).stdout == "root 600\n"
    assert tomllib.loads(fresh.read(CONFIG)) == {"daemon": {"poll": "adaptive"}}
    host = lab.host("ours")
    daemon = start(fresh, host)
    assert (show(fresh, "ports"), host.run("ss", "-Htuan").stdout) == ([], "")
    assert stop(daemon) == 0

    fresh.run("dpkg", "--remove", "bfdx")
    assert fresh.has(CONFIG) and fresh.has("/var/lib/bfdx")
    fresh.run("dpkg", "--purge", "bfdx")
    assert not fresh.has("/etc/bfdx") and not fresh.has("/var/lib/bfdx")


def runs_a_replaced_file(process):
    return os.readlink(f"/proc/{process.pid}/exe").endswith(" (deleted)")


def test_an_upgrade_replaces_the_daemon_with_no_down(fresh, pair):
    daemon = start(fresh, pair.ours, ADAPTIVE + PORT + SESSION)
    bird = come_up_with_bird(fresh, pair)
    assert "not replaced" not in fresh.run("dpkg", "--install", "/run/bfdx.deb").stderr
    assert not runs_a_replaced_file(daemon)
    assert ([one["state"] for one in show(fresh, "sessions")], bird.downs()) == (["up"], 0)


def test_every_nic_that_the_manual_names_has_its_driver_recommended(installed):
    recommended = installed.run("dpkg-query", "-W", "-f", "${Recommends}", "bfdx").stdout
    for driver in ("ice", "i40e", "ixgbe", "iavf", "e1000-", "igc", "mlx5-"):
        assert re.search(rf"librte-net-{driver}\d", recommended), driver


def test_an_upgrade_that_cannot_restart_says_so_and_leaves_the_old_daemon(fresh, pair):
    daemon = start(fresh, pair.ours, ADAPTIVE + PORT + SESSION)
    bird = come_up_with_bird(fresh, pair)
    fresh.write(CONFIG, "[no_such_section]\n")
    assert "the running bfdxd was not replaced" in fresh.run("dpkg", "--install", "/run/bfdx.deb").stderr
    assert runs_a_replaced_file(daemon) and fresh.read(CONFIG) == "[no_such_section]\n"
    assert ([one["state"] for one in show(fresh, "sessions")], bird.downs()) == (["up"], 0)


def commands_of(root, *command):
    """Each command and subcommand, with its flags and subcommands."""
    text, _, rest = root.run(*command, "--help").stdout.partition("\nSubcommands:\n")
    subcommands = re.findall(r"^  (\S+)", rest, re.M)
    yield command, set(re.findall(r"--[a-z][-\w]*", text)), subcommands
    for name in subcommands:
        yield from commands_of(root, *command, name)


def completions(root, *words):
    script = """source "/usr/share/bash-completion/completions/$1"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        read -r _ _ function _ < <(complete -p "$1")
        "$function" "$1" "${@: -1}" "${@: -2:1}"
        echo "${COMPREPLY[@]}" """
    return root.run("bash", "-c", script, "bash", *words).stdout.split()


def man(root, page):
    return root.run("env", "MANWIDTH=200", "man", page).stdout


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_command_and_flag_is_in_the_man_page_and_completes(installed, program):
    page = man(installed, program)
    for command, flags, subcommands in commands_of(installed, program):
        assert f" {' '.join(command)} [" in page
        assert flags and flags <= set(re.findall(r"--[a-z][-\w]*", page))
        assert flags <= set(completions(installed, *command, "--"))
        assert completions(installed, *command, "") == subcommands


def test_completion_does_not_take_a_flags_value_for_a_command(installed):
    assert completions(installed, "bfdxctl", "--socket", "show", "--json", "rel") == ["reload"]
    assert completions(installed, "bfdxctl", "add", "192.0.2.2", "--description", "--") == []


def test_the_configs_man_page_has_every_key_of_the_example(installed):
    keys = set(re.findall(r"^(\w+) =", (ROOT / "examples/bfdx.toml").read_text(), re.M))
    terms = " ".join(re.findall(r"^ {7}(\w+(?:, \w+)*)$", man(installed, "bfdx.toml"), re.M))
    assert keys and keys - set(re.findall(r"\w+", terms)) == set()
