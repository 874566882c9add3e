"""What bfdxd says when it cannot start."""
import shutil
import tomllib

import pytest

from bfdx import PORT, Bfdx, session
from lab import BUILD, ROOT, run, stop

pytestmark = pytest.mark.quick


def refusal(bfdx, *prefix, program=BUILD / "bfdxd"):
    result = bfdx.host.run(*prefix, program, "--config", bfdx.config_path, check=False)
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def test_check_prints_resolved_settings_and_no_secret():
    output = run(BUILD / "bfdxd", "--check", "--config", ROOT / "examples/bfdx.toml").stdout
    first, second = tomllib.loads(output)["session"]
    assert (first["tx"], first["dscp"], second["tx"], second["auth"]["key_id"]) == ("10ms", 48, "300ms", 1)
    assert "change me" not in output and "public" not in output


def test_a_wrong_config_gives_file_line_and_cause(lab):
    path = lab.folder / "wrong.toml"
    path.write_text(PORT + '[[session]]\npeer = "192.0.2.2"\ntx = "10us"\n')
    for words in (["--check"], []):
        result = run(BUILD / "bfdxd", "--config", path, *words, check=False)
        assert (result.returncode, result.stderr) == (
            1, f'bfdxd: {path}:5: tx = "10us" is out of range; use 50us to 3600s\n')


def test_an_error_shows_its_line_as_it_should_be(lab):
    path = lab.folder / "pasted.toml"
    path.write_text(PORT + "[[session]]\npeer = 192.0.2.2\n")
    assert run(BUILD / "bfdxd", "--check", "--config", path, check=False).stderr == (
        f'bfdxd: {path}:4: a time, an address or other text needs quotes; write the line as: peer = "192.0.2.2"\n')


@pytest.mark.parametrize("config, daemon, advice", [
    ('[[port]]\nname = "eth9"\n', {}, "port eth9: there is no such interface; create it"),
    ('[[port]]\nname = "lo"\n', {}, "not an Ethernet interface"),
    (PORT, {"workers": [999]}, "CPU 999 does not exist"),
    ('[[port]]\nname = "wan"\npci = "ff:1f.0"\n', {}, "run bfdxctl doctor"),
    ('[[port]]\nname = "eth0"\nvdev = "net_null0"\n', {}, "a name that no other interface has"),
])
def test_a_host_that_lacks_something(bare_pair, config, daemon, advice):
    assert advice in refusal(Bfdx(bare_pair.ours, config, start=False, **daemon))


def test_eal_args_reach_dpdk(lab):
    bfdx = Bfdx(lab.host("ours"), "", start=False, eal_args=["--iova-mode=neither"])
    result = bfdx.host.run(BUILD / "bfdxd", "--config", bfdx.config_path, check=False)
    # DPDK writes a line of its own first, past its log.
    ours = result.stderr.splitlines()[-1]
    assert result.returncode == 1 and "check eal_args" in ours and "--iova-mode" in ours


def test_a_lack_of_privilege(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT, start=False)
    program = shutil.copy(BUILD / "bfdxd", bare_pair.ours.folder)
    nobody = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
    assert "run as root" in refusal(bfdx, *nobody, program=program)
    bare_pair.ours.folder.chmod(0o777)
    assert "not permitted; run as root, or with CAP_NET_RAW" in refusal(bfdx, *nobody, program=program)


def test_a_busy_socket_or_state_directory_is_left_alone(bare_pair):
    first = Bfdx(bare_pair.ours, PORT + session("192.0.2.2"))
    assert "is in use; stop the daemon" in refusal(first)
    second = Bfdx(bare_pair.ours, "", name="second", start=False, state_dir=str(first.state_dir))
    assert "state directory" in refusal(second)
    assert len(first.sessions()) == 1


def test_a_file_at_the_sockets_path_is_kept(lab):
    bfdx = Bfdx(lab.host("ours"), "", start=False)
    bfdx.socket.write_text("mine")
    assert "another kind of file" in refusal(bfdx)
    assert bfdx.socket.read_text() == "mine"


def test_starts_again_after_kill_9_and_leaves_no_rules(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT)
    assert "drop" in bare_pair.ours.run("nft", "list", "ruleset").stdout
    stop(bfdx.process, 9)
    assert bare_pair.ours.run("nft", "list", "ruleset").stdout == ""
    bfdx.start()
    if "HugePages_Free:        0" in open("/proc/meminfo").read():
        bfdx.await_log("ordinary memory")


def test_the_worker_is_pinned_and_has_its_cpu_to_itself(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + '[snmp]\nlisten = "udp:127.0.0.1:1161"\ncommunity = "public"\n', workers=[1])
    for line in run("ps", "-L", "-o", "tid=,comm=", "-p", bfdx.process.pid).stdout.splitlines():
        thread, name = line.split(None, 1)
        mask = int(run("taskset", "-p", thread).stdout.split()[-1], 16)
        assert (mask == 2) if name == "bfdx-worker0" else not mask & 2, name
