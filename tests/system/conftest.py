import os

import pytest

from lab import Lab, Pair

pytest.register_assert_rewrite("snmp_checks")  # So that a failure shows which values differ.


def pytest_sessionstart():
    if os.geteuid() != 0:
        pytest.exit("the system tests make network namespaces: run them as root", returncode=1)


@pytest.fixture
def lab():
    made = Lab()
    yield made
    print(made.logs())  # pytest shows it only for a test that has failed.
    made.close()


@pytest.fixture
def pair(lab):
    """Two hosts on a wire that can be cut."""
    return Pair(lab)


@pytest.fixture
def bare_pair(lab):
    """Two hosts on one veth pair."""
    return Pair(lab, bare=True)
