"""Scrapes bfdxd, and runs bfdxctl on a terminal."""
import fcntl
import http.client
import os
import re
import select
import struct
import subprocess
import termios

import pyte

from lab import BUILD, threads, wait_until

METRICS = ("127.0.0.1", 9784)
PER_SESSION = "[metrics]\nper_session = true\n"


def thread_named(process, name):
    thread, = (thread for thread, its_name in threads(process, "comm").items() if its_name == name)
    return thread


def scrape(host, address=METRICS):
    connection = http.client.HTTPConnection(*address, timeout=30)
    with host.entered():
        connection.request("GET", "/metrics")
    with connection.getresponse() as response:
        assert response.status == 200
        return response.read().decode()


def series(page):
    """Each sample's value, by its name and labels as they are written."""
    samples = [line.rsplit(" ", 1) for line in page.split("\n") if line and not line.startswith("#")]
    assert len(dict(samples)) == len(samples), "a series is repeated"
    return {name: float(value) for name, value in samples}


def names(page):
    return set(re.findall(r"^# TYPE (\w+)", page, re.M))


class Console:
    """bfdxctl with a terminal emulator as its controlling terminal."""

    def __init__(self, bfdx, *words, rows=24, columns=80):
        self.master, self.slave = os.openpty()
        self.screen = pyte.Screen(columns, rows)
        self.stream = pyte.ByteStream(self.screen)
        self.output = b""
        self.resize(rows, columns)
        self.modes_before = termios.tcgetattr(self.slave)
        self.process = subprocess.Popen(
            ["setsid", "--ctty", BUILD / "bfdxctl", "--socket", bfdx.socket, *words],
            stdin=self.slave, stdout=self.slave, stderr=self.slave, env={"TERM": "xterm"})
        bfdx.host.lab.processes.append(self.process)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.master)
        os.close(self.slave)

    def resize(self, rows, columns):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def type(self, keys):
        os.write(self.master, keys)

    def text(self):
        while select.select([self.master], [], [], 0.02)[0]:
            piece = os.read(self.master, 65536)
            self.output += piece
            self.stream.feed(piece)
        return "\n".join(line.rstrip() for line in self.screen.display)

    def wait(self, pattern):
        """Returns the screen, once it matches."""
        try:
            return wait_until(lambda: re.search(pattern, self.text(), re.M), pattern).string
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text()}") from None

    def is_as_found(self):
        self.text()
        return (termios.tcgetattr(self.slave) == self.modes_before and not self.screen.cursor.hidden
                and pyte.modes.DECAWM in self.screen.mode and self.output.endswith(b"\x1b[?1049l"))
