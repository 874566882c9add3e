"""Runs the tests marked `guest` on Debian's kernel, in one boot, and reports each as if it had run here.

A second pytest runs them there, and prints each of its reports as a line of JSON.
"""
import json
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from guest_machine import booted
from lab import IN_GUEST

MARK = "guest report: "


def is_for_guest(item):
    return item.get_closest_marker("guest") is not None


class Inside:
    def __init__(self, config):
        self.config = config
        self.output = open(os.dup(1), "w")  # pytest captures the original during a test.

    def pytest_runtest_logreport(self, report):
        data = self.config.hook.pytest_report_to_serializable(config=self.config, report=report)
        if report.passed:
            data["sections"] = []  # The serial port is slow.
        print("\n" + MARK + json.dumps(data), file=self.output, flush=True)


class Outside:
    def __init__(self, config):
        self.config = config
        self.guest = None
        self.cleanup = ExitStack()
        self.chatter = ""

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        items.sort(key=is_for_guest)  # The guest runs ahead of us, and must not slow a test that runs here.

    def boot(self, items):
        tests = [str(self.config.rootpath / item.nodeid) for item in items if is_for_guest(item)]
        self.guest = self.cleanup.enter_context(booted(
            ["env", "BFDX_GUEST_REPORTS=1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1", sys.executable, "-m", "pytest", "-qq",
             "--no-summary", f"--tb={self.config.option.tbstyle}", *tests], stdout=subprocess.PIPE))

    def reports(self, item):
        for line in self.guest.process.stdout:
            text = line.decode(errors="replace")
            if not text.startswith(MARK):
                self.chatter += text
                continue
            report = self.config.hook.pytest_report_from_serializable(
                config=self.config, data=json.loads(text.removeprefix(MARK)))
            assert report.nodeid == item.nodeid, "the guest runs the tests in another order"
            yield report
            if report.when == "teardown":
                return
        why = f"The guest ended early, with status {self.guest.status()}.\n{self.chatter[-4000:]}{self.guest.console()}"
        yield pytest.TestReport(item.nodeid, item.location, {}, "failed", why, "call")
        yield pytest.TestReport(item.nodeid, item.location, {}, "passed", None, "teardown")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item):
        if not is_for_guest(item):
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        if not self.guest:
            self.boot(item.session.items)
        for report in self.reports(item):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_sessionfinish(self):
        self.cleanup.close()


def configure(config):
    config.addinivalue_line("markers", "guest: needs devices that only Debian's kernel is sure to have")
    if not IN_GUEST:
        config.pluginmanager.register(Outside(config))
    elif "BFDX_GUEST_REPORTS" in os.environ:
        config.pluginmanager.register(Inside(config))
