"""The address that a session sends from, while the host's addresses change."""
import pytest

from bfdx import PORT, Bfdx
from devices import add, assert_holds, await_fields, await_up, start_bird
from lab import wait_until


def test_an_ipv6_address_that_comes_late_and_is_tentative_is_used_once_it_is_valid(bare_pair):
    ours = bare_pair.ours
    ours.ip("address flush dev eth0")  # As at boot, there is not even a link-local address.
    ours.sysctl("net.ipv6.conf.eth0.accept_dad=1")
    start_bird(bare_pair.theirs, "2001:db8::1")
    bfdx = Bfdx(ours, PORT)
    indexes = add(bfdx, ["2001:db8::2"], port="eth0")
    ours.add_addresses("2001:db8::1/64")
    assert "2001:db8::1" in ours.run("ip", "address", "show", "tentative").stdout
    await_up(bfdx, indexes, local="2001:db8::1")


@pytest.mark.parametrize("peer, old, new, length", [("192.0.2.2", "192.0.2.1", "192.0.2.3", 24),
                                                    ("2001:db8::2", "2001:db8::1", "2001:db8::3", 64)])
def test_a_source_that_we_chose_is_chosen_again_after_renumbering(bare_pair, peer, old, new, length):
    start_bird(bare_pair.theirs, old, new)
    bfdx = Bfdx(bare_pair.ours, PORT)
    indexes = add(bfdx, [peer])
    await_up(bfdx, indexes, local=old)
    bare_pair.ours.ip(f"address delete {old}/{length} dev eth0", f"address add {new}/{length} dev eth0")
    await_up(bfdx, indexes, local=new)


def test_a_source_that_we_chose_is_kept_while_up_and_chosen_again_while_down(pair):
    start_bird(pair.theirs, "192.0.2.1")
    bfdx = Bfdx(pair.ours, PORT)
    indexes = add(bfdx, ["192.0.2.2"])
    before = await_up(bfdx, indexes, local="192.0.2.1")
    pair.ours.ip("address add 192.0.2.3/25 dev eth0")
    assert_holds(bfdx, before)
    await_up(bfdx, indexes, local="192.0.2.1")
    pair.wire.cut_bfd()
    await_fields(bfdx, indexes, state="down", local="192.0.2.3")


@pytest.mark.parametrize("keys", [{}, {"local": "192.0.2.1"}], ids=["chosen", "given"])
@pytest.mark.parametrize("old, new", [("192.0.2.1/24", "192.0.2.1/23"),
                                      ("192.0.2.1/24", "192.0.2.1 peer 192.0.2.2/32"),
                                      ("192.0.2.1 peer 192.0.2.2/32", "192.0.2.1 peer 192.0.2.0/24")],
                         ids=["prefix", "to-peer", "peer"])
def test_an_address_that_the_interface_has_twice_outlives_one_deletion(bare_pair, old, new, keys):
    ours = bare_pair.ours
    ours.ip("address delete 192.0.2.1/24 dev eth0", f"address add {old} dev eth0")
    bird = start_bird(bare_pair.theirs, "192.0.2.1")
    bfdx = Bfdx(ours, PORT)
    before = await_up(bfdx, add(bfdx, ["192.0.2.2"], **keys))
    ours.ip(f"address add {new} dev eth0", f"address delete {old} dev eth0")
    assert_holds(bfdx, before)
    assert bird.downs() == 0
    ours.ip(f"address delete {new} dev eth0")
    wait_until(lambda: bfdx.downs() == 1, "a Down, now that the address has gone")
