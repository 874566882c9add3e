"""A multihop route is looked up as the session's own packet would be."""
import pytest

from devices import (add_multihop, assert_holds, at, await_fields, await_up, bird_multihop, ends, loopback, numbered,
                     routes, start_bird, start_on_ports)

LOOPBACKS = 99


@pytest.mark.parametrize("match, miss, keys", [
    ("ipproto udp dport 4784", "ipproto udp dport 4785", {}),
    ("ipproto udp sport 49152-65534", "ipproto tcp sport 49152-65534", {}),
    ("tos 0x10", "tos 0x08", {"dscp": 4}),  # Older kernels match only these low bits in IPv4.
], ids=["dport", "sport", "dscp"])
def test_a_rule_selects_the_route(lab, match, miss, keys):
    ours, theirs = lab.host("ours"), lab.host("theirs")
    bfdx = start_on_ports(ours, {"eth1": ("af_packet", theirs), "eth2": ("af_packet", theirs)})
    for host, end in ((ours, 1), (theirs, 2)):
        host.ip(*numbered("eth1", 1, end), *numbered("eth2", 2, end), *loopback(LOOPBACKS, end))
    theirs.ip(*routes(at(LOOPBACKS, 1), at(1, 1)))
    start_bird(theirs, *bird_multihop(ends(LOOPBACKS)))

    def rule(verb, selector):
        for family in ("-4", "-6"):
            ours.run("ip", family, "rule", verb, *selector.split(), "table", 7)

    ours.ip(*routes(at(LOOPBACKS, 2), at(2, 2), after="table 7"))
    rule("add", miss)
    indexes = add_multihop(bfdx, ends(LOOPBACKS), **keys)
    await_fields(bfdx, indexes, path="no-route")
    rule("add", match)
    before = await_up(bfdx, indexes, port="eth2")

    ours.ip(*routes(at(LOOPBACKS, 2), at(1, 2)))
    assert_holds(bfdx, before)
    await_up(bfdx, indexes, port="eth2")
    rule("delete", match)
    await_up(bfdx, indexes, port="eth1", down_count=0)
