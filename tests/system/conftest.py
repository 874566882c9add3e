import os

import pytest

import guest
from lab import Lab, Pair

pytest.register_assert_rewrite("snmp_checks")  # So that a failure shows which values differ.


def pytest_configure(config):
    guest.configure(config)


def pytest_sessionstart():
    if os.geteuid() != 0:
        pytest.exit("the system tests make network namespaces: run them as root", returncode=1)


@pytest.fixture
def lab():
    made = Lab()
    yield made
    print(made.logs())  # pytest shows it only for a test that has failed.
    made.close()


@pytest.fixture(scope="module")
def shared_lab():
    """For a whole file: in the guest, a daemon takes seconds to start."""
    made = Lab()
    yield made
    made.close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when != "teardown" and "shared_lab" in item.funcargs:
        report.sections.append(("Logs", item.funcargs["shared_lab"].logs()))


@pytest.fixture
def pair(lab):
    """Two hosts on a wire that can be cut."""
    return Pair(lab)


@pytest.fixture
def bare_pair(lab):
    """Two hosts on one veth pair."""
    return Pair(lab, bare=True)
