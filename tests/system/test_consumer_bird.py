"""BIRD's BGP acts on bfdx's state. The far end runs BFD and BGP, with no tie between them."""
import signal
import time

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, frozen, run, stop, wait_until
from peers import bird_bfd, bird_version
from routers import OURS, THEIRS, BirdRouter, has_route


class Network:
    def __init__(self, pair, more="", **keys):
        self.far = BirdRouter(pair.theirs, THEIRS, bird_bfd(OURS.address))
        self.bird = BirdRouter(pair.ours, OURS)
        self.bfdx = Bfdx(pair.ours, PORT + session(THEIRS.address, bird_protocols=["uplink"], **keys)
                         + table("[bird]", socket=str(self.bird.socket)) + more)
        self.bird.wait_bgp()
        self.bfdx.wait("up", detect_time_us=500_000)

    def disabled(self):
        return self.bird.bgp()["BGP state"] == "Down"

    def wait_connection(self, connection):
        wait_until(lambda: self.bfdx.ask("show consumers")[0]["connection"] == connection, connection)


@pytest.mark.quick
def test_a_cut_of_bfd_alone_disables_bgp_until_it_recovers(pair):
    net = Network(pair)
    pair.wire.cut_bfd()
    wait_until(lambda: not has_route(pair.ours, THEIRS.prefix), "the withdrawal", timeout=3)
    wait_until(lambda: net.far.bgp().get("Message") == "bfdx: BFD session down", "the Cease", timeout=3)
    assert "disabled uplink" in net.bfdx.ctl("show", "consumers").stdout

    net.bird.configure(net.bird.config)  # Which enables it.
    wait_until(net.disabled, "bfdx to disable it again", timeout=3)
    stop(net.bfdx.process, signal.SIGKILL)
    net.bfdx.start()
    net.wait_connection("connected")
    assert net.disabled()
    pair.wire.restore()
    net.bird.wait_bgp()


def test_what_an_operator_disabled_stays_disabled(pair):
    net = Network(pair)
    net.bird.ask('disable uplink "maintenance"')
    pair.wire.cut_bfd()
    net.bfdx.wait("down")
    pair.wire.restore()
    net.bfdx.wait("up")
    net.bfdx.stop()
    assert net.disabled() and net.bird.bgp()["Message"] == "maintenance"


def test_freezing_or_restarting_bird_flaps_no_session_and_stopping_bfdx_resets_no_peering(pair):
    net = Network(pair)
    with frozen(net.bird.process):
        net.wait_connection("not-answering")
    net.wait_connection("connected")
    stop(net.bird.process, signal.SIGKILL)
    net.wait_connection("connecting")
    net.bird.start()
    net.wait_connection("connected")
    net.bird.wait_bgp()
    assert (net.bfdx.downs(), net.far.downs()) == (0, 0)

    established = net.bird.times_established()
    net.bfdx.stop()
    net.bfdx.start()
    net.bfdx.wait("up")
    assert net.bird.bgp()["BGP state"] == "Established"
    assert net.bird.times_established() == established == 2


def test_damping_keeps_bgp_disabled_after_bfd_is_up_and_stopping_lets_it_go(pair):
    net = Network(pair, table("[damping]", hold="60s"), damping=True)
    pair.wire.cut_bfd()
    wait_until(net.disabled, "the disable", timeout=3)
    pair.wire.restore()
    net.bfdx.wait("up")
    time.sleep(1)
    assert net.disabled()
    net.bfdx.stop()
    assert not net.disabled()


def test_strict_holds_bgp_until_the_first_up_and_a_dead_daemons_hold_can_be_let_go(pair):
    pair.wire.cut_bfd()
    BirdRouter(pair.theirs, THEIRS, bird_bfd(OURS.address))
    bird = BirdRouter(pair.ours, OURS, "protocol static spare { ipv4; }")
    bird.ask('disable spare "maintenance"')
    bfdx = Bfdx(pair.ours, PORT + session(THEIRS.address, bird_protocols=["uplink"], bird_strict=True)
                + table("[bird]", socket=str(bird.socket)))

    def held():
        return bird.bgp()["BGP state"] == "Down"

    def release():
        return run(BUILD / "bfdxd", "--config", bfdx.config_path, "--release-bird").stdout

    wait_until(held, "the disable")
    assert "is running" in release() and held()
    stop(bfdx.process, signal.SIGKILL)
    assert release() == "enabled uplink, which now runs without BFD\n"
    bird.wait_bgp()
    bfdx.start()
    wait_until(held, "the disable")
    pair.wire.restore()
    bird.wait_bgp()


def test_what_a_far_bird_makes_of_a_stop(pair):
    far = BirdRouter(pair.theirs, THEIRS, bird_bfd(), bgp_options="bfd;")
    BirdRouter(pair.ours, OURS)
    bfdx = Bfdx(pair.ours, PORT + session(THEIRS.address))
    far.wait_bgp()
    far.wait("Up", OURS.address)
    bfdx.stop()
    time.sleep(1)
    assert ("uplink: BFD session down" in pair.theirs.log("bird")) == (bird_version() < (2, 14))


@pytest.mark.parametrize("name", ["*", 'a" "b', "uplink\ndown"])
def test_a_name_that_could_be_more_than_a_name_is_refused(tmp_path, name):
    config = tmp_path / "bfdx.toml"
    config.write_text(PORT + session(THEIRS.address, bird_protocols=[name]) + "[bird]\n")
    result = run(BUILD / "bfdxd", "--config", config, "--check", check=False)
    assert result.returncode != 0 and "not the name of a BIRD protocol" in result.stderr


def test_protocols_without_a_bird_section_bring_a_warning(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + session(THEIRS.address, bird_protocols=["uplink"]))
    bfdx.await_log("bird_protocols has no effect")
