"""Multihop BFD that this host only routes."""
import pytest

from devices import (MODES, add_multihop, assert_holds, assert_reaches, at, await_up, bird_multihop, ends, numbered,
                     routes, start_bird, start_on_ports)


@pytest.mark.parametrize("mode", MODES)
def test_two_other_routers_hold_their_session_through_us_beside_our_own(lab, mode):
    ours, left, right = lab.host("ours"), lab.host("left"), lab.host("right")
    ours.forward()
    bfdx = start_on_ports(ours, {"eth0": (mode, left), "eth1": (mode, right)})
    ours.ip(*numbered("eth0", 1, 1), *numbered("eth1", 2, 1))
    left.ip(*numbered("eth0", 1, 2), *routes(at(2, 2), at(1, 1)))
    right.ip(*numbered("eth1", 2, 2), *routes(at(1, 2), at(2, 1)))
    assert_reaches(left, *at(2, 2))
    own = add_multihop(bfdx, ends(1))
    birds = (start_bird(left, *bird_multihop([*zip(at(2, 2), at(1, 2)), *ends(1)])),
             start_bird(right, *bird_multihop(zip(at(1, 2), at(2, 2)))))
    birds[0].wait("Up", *at(2, 2))
    birds[1].wait("Up", *at(1, 2))
    assert_holds(bfdx, await_up(bfdx, own, ctrl_drop=0))
    assert [bird.downs() for bird in birds] == [0, 0]
    if mode == "af_packet":  # It sees a copy of what the kernel forwards.
        assert bfdx.drops().get("transit", 0) > 20, bfdx.drops()
