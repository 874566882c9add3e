"""Runs bfdxd and asks it questions, as an operator or a program would."""
import fcntl
import json
import socket
import termios

from lab import BUILD, run, stop, wait_until

PORT = '[[port]]\nname = "eth0"\n'


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value)


def table(heading, **keys):
    return heading + "\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items())


def session(peer, **keys):
    """A [[session]] whose detection time, half a second, no stall of a test machine reaches."""
    return table("[[session]]", peer=peer, **{"tx": "50ms", "rx": "50ms", "multiplier": 10, **keys})


def silence_but_for_stalls(down):
    """Of a Down record, in microseconds. A stall delays the verdict even once the grace is spent."""
    return down["silence_us"] - down["grace_used_us"] - down["worst_stall_us"]


class Api:
    """A connection to the control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(30)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.lines = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.lines.close()
        self.socket.close()

    def read(self):
        return json.loads(self.lines.readline())

    def send(self, command, **keys):
        self.socket.sendall(json.dumps({"command": command, **keys}).encode() + b"\n")

    def was_heard(self):
        """Whether the daemon has read all that was sent."""
        return fcntl.ioctl(self.socket, termios.TIOCOUTQ, bytes(4)) == bytes(4)

    def request(self, command, **keys):
        self.send(command, **keys)
        return self.read()

    def ask(self, command, **keys):
        reply = self.request(command, **keys)
        assert reply["ok"], reply["error"]
        return reply["result"]


class Bfdx:
    """`config` is everything but [daemon], whose keys are the keyword arguments."""
    launcher = ()  # The words before the program.

    def __init__(self, host, config, name="bfdxd", start=True, **daemon):
        self.host, self.name = host, name
        self.socket = host.folder / f"{name}.sock"
        self.state_dir = host.folder / f"{name}.state"
        self.config_path = host.folder / f"{name}.toml"
        self.daemon = {"socket": str(self.socket), "state_dir": str(self.state_dir), "poll": "adaptive",
                       **daemon}
        self.write_config(config)
        if start:
            self.start()

    def write_config(self, config):
        self.config_path.write_text(table("[daemon]", **self.daemon) + config)

    def start(self, program=BUILD / "bfdxd"):
        self.process = self.host.spawn(self.name, *self.launcher, program, "--config", self.config_path)
        wait_until(self.answers, "the control socket", timeout=60, interval=0.02)

    def answers(self):
        assert self.process.poll() is None, self.log()
        try:
            return self.ask("show daemon")
        except (FileNotFoundError, ConnectionError):
            return None

    def stop(self):
        assert stop(self.process) == 0, self.log()

    def log(self):
        return self.host.log(self.name)

    def await_log(self, text):
        """The log has a thread of its own, so a line can come after the reply."""
        wait_until(lambda: text in self.log(), f"{text!r} in the log")

    def reload(self, config):
        self.write_config(config)
        return self.ask("reload")

    def api(self):
        return Api(self.socket)

    def ask(self, command, **keys):
        with self.api() as api:
            return api.ask(command, **keys)

    def ctl(self, *words, check=True):
        return run(BUILD / "bfdxctl", "--socket", self.socket, *words, check=check)

    def json(self, *words):
        return json.loads(self.ctl("--json", *words).stdout)

    def sessions(self, **selector):
        return self.ask("show sessions", **selector)

    def session(self, peer=None, **selector):
        """The details of the one session that matches."""
        found = self.sessions(peer=peer, **selector)
        assert len(found) == 1, found
        return self.ask("show session", index=found[0]["index"])

    def wait(self, state, peer=None, count=None, timeout=15, selector=None, **fields):
        """Waits until there are sessions, and all have this state and these fields. Returns them."""
        wanted = {"state": state, **fields}
        found = []

        def reached():
            found[:] = self.sessions(peer=peer, **(selector or {}))
            return (found and count in (None, len(found))
                    and all(wanted.items() <= one.items() for one in found))

        try:
            wait_until(reached, wanted, timeout)
        except AssertionError as error:
            odd = [one for one in found if not wanted.items() <= one.items()]
            raise AssertionError(f"{error}; of {len(found)}, {len(odd)} differ: {odd[:2]}") from None
        return found

    def downs(self):
        return sum(one["down_count"] for one in self.sessions())

    def drops(self):
        """The first port's drop counters that are not zero."""
        return {reason: count for reason, count in self.ask("show ports")[0]["drops"].items() if count}
