"""net-snmp's tools and daemons, around a bfdxd."""
import os
import re
import signal

from bfdx import table
from lab import BUILD, stop, wait_until

NAMES = BUILD / "mibs"
AGENT = "udp:127.0.0.1:1161"
SINK = "udp:127.0.0.1:1162"
OWN_ROOT = ".1.3.6.1.4.1.8072.9999.9999"
ROOTS = [".1.3.6.1.2.1.222", ".1.3.6.1.2.1.15", ".1.3.6.1.2.1.10.166.4", OWN_ROOT]

# Numbers for enumerations, indexes and times, hex for octets, no units, and one line for each value.
PLAIN = ["-OQsbetUx", "--hexOutputLength=0"]
READER = ["-v2c", "-c", "public"]
WRITER = ["-v2c", "-c", "private"]
AUTH_PASSWORD, PRIV_PASSWORD = "an auth phrase", "a priv phrase"


def user(name, level="authPriv", auth_password=AUTH_PASSWORD):
    return ["-v3", "-u", name, "-l", level, "-a", "SHA-256", "-A", auth_password, "-x", "AES",
            "-X", PRIV_PASSWORD]


def environment(host):
    """Keeps net-snmp's programs away from the machine's own config and state."""
    folder = host.folder / "net-snmp"
    (folder / "cert_indexes").mkdir(parents=True, exist_ok=True)
    return {**os.environ, "SNMPCONFPATH": str(folder), "SNMP_PERSISTENT_DIR": str(folder), "MIBS": ""}


def parse(lines):
    """Name -> a number, the bytes of an octet string, or text."""
    def value(text):
        if re.fullmatch(r'"([0-9A-F]{2} )*"', text):
            return bytes.fromhex(text.strip('"'))
        return int(text) if re.fullmatch(r"-?\d+", text) else text

    pairs = (line.split(" = ", 1) for line in lines if " = " in line and "No more variables" not in line)
    return {name: value(text) for name, text in pairs}


def column(values, name):
    """Index -> value."""
    prefix = name + "."
    return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}


class Manager:
    """Speaks by the names in the module that the build generates."""

    def __init__(self, host, agent=AGENT):
        self.host, self.agent = host, agent

    def command(self, tool, *words, who=READER, mibs=NAMES, output=PLAIN, timeout=5):
        return [tool, "-M", mibs, "-m", "ALL", *output, *who, "-r", 0, "-t", timeout, self.agent, *words]

    def run(self, tool, *words, check=True, **options):
        return self.host.run(*self.command(tool, *words, **options), check=check, env=environment(self.host))

    def get_all(self, *names, **options):
        return parse(self.run("snmpget", *names, **options).stdout.splitlines())

    def get(self, name, **options):
        """None if there is no such object or instance."""
        (value,) = self.get_all(name, **options).values()
        return None if str(value).startswith("No Such") else value

    def walk(self, root, tool="snmpbulkwalk", **options):
        values = parse(self.run(tool, root, **options).stdout.splitlines())
        return {name: value for name, value in values.items() if not str(value).startswith("No Such")}

    def answers(self, name="bfdAdminStatus.0", **options):
        result = self.run("snmpget", name, check=False, **options)
        return result.returncode == 0 and "No Such" not in result.stdout

    def wait(self, name, value, timeout=15):
        wait_until(lambda: self.get(name) == value, f"{name} = {value}", timeout)

    def try_set(self, *bindings, who=WRITER):
        """A binding is a name, a type letter and a value. Returns the error and the name that it blames."""
        words = [word for binding in bindings for word in binding]
        result = self.run("snmpset", *words, who=who, output=[*PLAIN, "-Ir"], check=False)
        if result.returncode == 0:
            return None
        found = re.search(r"Reason: (\w+).*?(?:Failed object: (\S+)|$)", result.stderr, re.DOTALL)
        assert found, result.stderr
        return found.groups()

    def set(self, *bindings, **options):
        assert self.try_set(*bindings, **options) is None


class Snmpd:
    """An AgentX master with the same communities and users as own_agent()."""

    def __init__(self, host, start=True):
        self.host = host
        self.socket = host.folder / "agentx"
        self.config_path = host.folder / "snmpd.conf"
        users = "".join(f'createUser {name} SHA-256 "{AUTH_PASSWORD}" AES "{PRIV_PASSWORD}"\n'
                        for name in ("reader", "writer"))
        self.config_path.write_text(
            f"master agentx\nagentXSocket {self.socket}\nrocommunity public\nrwcommunity private\n{users}"
            f"view every included .1\nrouser reader priv -V every *\nrwuser writer priv\ntrap2sink {SINK} public\n")
        if start:
            self.start()

    def start(self):
        self.process = self.host.spawn("snmpd", "snmpd", "-f", "-Le", "-C", "-c", self.config_path,
                                       "-I", "-smux", AGENT, env=environment(self.host))
        wait_until(lambda: Manager(self.host).answers("sysUpTime.0", timeout=0.3), "snmpd")

    def kill(self):
        stop(self.process, signal.SIGKILL)

    def section(self, **keys):
        return table("[snmp]", agentx=str(self.socket), **keys)


def own_agent(**keys):
    users = "".join(table("[[snmp.user]]", name=name, auth="sha-256", auth_password=AUTH_PASSWORD,
                          priv_password=PRIV_PASSWORD, write=name == "writer")
                    for name in ("reader", "writer"))
    return table("[snmp]", **{"listen": AGENT, "community": "public", "write_community": "private",
                              "trap_sinks": [SINK], **keys}) + users


def snmp_section(mode, host, **keys):
    """Starts snmpd if the mode needs it."""
    return own_agent(**keys) if mode == "own" else Snmpd(host).section(**keys)


def serving(bfdx):
    """Returns it once its tables are served. Its start waits only briefly for an AgentX master."""
    if "agentx =" in bfdx.config_path.read_text():
        bfdx.await_log("attached to the AgentX master")
    return bfdx


class Snmptrapd:
    def __init__(self, host, config="authCommunity log public\n", output=PLAIN):
        self.host = host
        config_path = host.folder / "snmptrapd.conf"
        config_path.write_text(config)
        host.spawn("snmptrapd", "snmptrapd", "-f", "-Le", "-n", "-C", "-c", config_path, "-M", NAMES,
                   "-m", "ALL", *output, "-F", r"TRAP\t%v\n", SINK, env=environment(host))
        wait_until(lambda: "NET-SNMP version" in host.log("snmptrapd"), "snmptrapd")

    def all(self):
        """Each notification's name, and its objects as a list of names and values."""
        lines = self.host.log("snmptrapd").split("\n")[:-1]
        traps = [[item for field in line.split("\t")[2:] for item in parse([field]).items()]
                 for line in lines if line.startswith("TRAP")]
        return [(objects[0][1], objects[1:]) for objects in traps]

    def named(self, name):
        return [objects for each, objects in self.all() if each == name]

    def wait(self, name, count=1):
        wait_until(lambda: len(self.named(name)) >= count, f"{count} of {name}")
        return self.named(name)
