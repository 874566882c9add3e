"""Measures what it costs to change a bfdxd that has many sessions."""
import argparse
import json

from contenders import MACS, address, veth_pair
from footprint import HEAD, let_settle, longest_wait, resident_bytes, start_settled_pair
from namespaces import Bfdx, Sandbox


def measure_reload(sessions: int) -> dict[str, float]:
    with Sandbox() as sandbox:
        daemon = start_settled_pair(sandbox, sessions)
        return {"sessions": sessions, **longest_wait(daemon, lambda: daemon.ask("reload")),
                "resident_mib": round(resident_bytes(daemon.process.pid) / 2**20, 1)}


def measure_add(sessions: int) -> dict[str, float]:
    """One more, to those that were added through the API."""
    def keys(number: int) -> dict[str, str]:
        return {"peer": str(address(1, number)), "local": str(address(0, number)), "port": "eth0", "peer_mac": MACS[1]}

    with Sandbox() as sandbox:
        (sandbox.folder / "bfdxd").mkdir()
        stored = [{"owner": "api", **keys(number)} for number in range(sessions)]
        sandbox.write("bfdxd/sessions.json", json.dumps({"version": 1, "sessions": stored}))
        daemon = Bfdx(sandbox, veth_pair(sandbox)[0], "bfdxd", HEAD.format(cpu=1))
        let_settle(sessions)
        return {"sessions": daemon.ask("show daemon")["sessions"],
                **longest_wait(daemon, lambda: daemon.ask("add", **keys(sessions)))}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark changes", description=__doc__)
    parser.add_argument("--sessions", type=int, default=100_000)
    options = parser.parse_args()

    sizes = (options.sessions // 10, options.sessions)
    print(json.dumps({
        "reload": [measure_reload(count) for count in sizes],
        "add": [measure_add(count) for count in sizes],
    }, indent=1))


if __name__ == "__main__":
    main()
