"""Prometheus metrics, and the example alert rules."""
import os
import re
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from bfdx import PORT, Bfdx, session, table
from lab import BUILD, ROOT, run, wait_until
from monitoring import METRICS, PER_SESSION, names, scrape, series, thread_named

ALERTS = ROOT / "examples/alerts.yml"
# With these a session has every series.
ECHO = {"echo_tx": "50ms", "echo_rx": "50ms", "auth": {"type": "meticulous-md5", "key": "secret"}}


def connect(host, request=b""):
    with host.entered():
        scraper = socket.create_connection(METRICS, timeout=10)
    scraper.sendall(request)
    return scraper


@pytest.mark.quick
def test_the_page_is_clean_documented_and_has_what_the_alerts_name(bare_pair):
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1", **ECHO))
    bird = table("[bird]", socket=str(bare_pair.ours.folder / "absent.ctl"))
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2", description="core", **ECHO) + session("192.0.2.9")
                + session("192.0.2.10", shutdown=True) + PER_SESSION + bird)
    wait_until(lambda: bfdx.session("192.0.2.2")["echo_in"], "an echo")
    before, page, after = bfdx.session("192.0.2.2"), scrape(bfdx.host), bfdx.session("192.0.2.2")
    checked = run("promtool", "check", "metrics", input=page)
    assert checked.stdout + checked.stderr == ""
    assert set(re.findall(r"bfdx_\w+", ALERTS.read_text())) <= names(page)
    assert set(re.findall(r"`(bfdx_\w+)", (ROOT / "docs/monitoring.md").read_text())) == names(page)

    found, ours = series(page), 'index="1",peer="192.0.2.2"'
    assert {
        'bfdx_sessions{state="up"}': 1, 'bfdx_sessions{state="down"}': 1, 'bfdx_sessions{state="admin-down"}': 1,
        'bfdx_worker_sessions{worker="0"}': 3, 'bfdx_port_carrier{port="eth0"}': 1,
        'bfdx_consumer_connected{consumer="bird"}': 0, "bfdx_stored_state_faults": 0,
        f'bfdx_build_info{{version="{bfdx.ask("show daemon")["version"]}"}}': 1,
        f"bfdx_session_state{{{ours}}}": 3,
        f'bfdx_session_info{{{ours},local="192.0.2.1",port="eth0",vlan="",multihop="false",type="single-hop",'
        'interface="eth0",vrf="default",description="core"}': 1,
    }.items() <= found.items()
    for field, name in (("ctrl_in", "control_received"), ("ctrl_out", "control_sent"),
                        ("echo_in", "echo_received"), ("echo_out", "echo_sent")):
        assert before[field] <= found[f"bfdx_session_{name}_packets_total{{{ours}}}"] <= after[field]
    assert 0 <= found["bfdx_longest_gap_ratio"] < 1
    assert 0 < found["bfdx_uptime_seconds"] <= bfdx.ask("show daemon")["uptime_us"] / 1e6


def test_the_alert_rules_fire_when_they_should():
    run("promtool", "check", "rules", ALERTS)
    run("promtool", "test", "rules", Path(__file__).with_name("alerts_test.yml"))


def test_downs_are_counted_by_cause_and_outlive_their_sessions(pair):
    far = Bfdx(pair.theirs, PORT + session("192.0.2.1") + session("2001:db8::1"))
    bfdx = Bfdx(pair.ours, PORT + session("192.0.2.2") + session("2001:db8::2") + "[metrics]\n")
    bfdx.wait("up", detect_time_us=500_000)
    far.ask("set", peer="192.0.2.1", shutdown=True)
    bfdx.wait("down", "192.0.2.2")
    pair.wire.cut()
    bfdx.wait("down")
    before = series(scrape(bfdx.host))
    bfdx.reload(PORT + "[metrics]\n")
    after = series(scrape(bfdx.host))
    assert {name: count for name, count in after.items() if name.startswith("bfdx_downs") and count} == {
        'bfdx_downs_total{cause="detection-expired"}': 1, 'bfdx_downs_total{cause="neighbor-admin-down"}': 1}
    assert after["bfdx_ups_total"] == 2 and after['bfdx_sessions{state="down"}'] == 0
    assert [name for name in before if "_total" in name and after[name] < before[name]] == []


def test_it_listens_only_when_and_where_it_is_asked_to(bare_pair):
    def listeners():
        return [line.split()[3] for line in bfdx.host.run("ss", "-Hltn").stdout.splitlines()]

    bfdx = Bfdx(bare_pair.ours, PORT)
    assert listeners() == []
    bfdx.write_config(PORT + "[metrics]\n")
    assert "metrics.listen needs a restart" in bfdx.ctl("reload", check=False).stderr
    assert 'listen = "127.0.0.1:9784"' in run(BUILD / "bfdxd", "--check", "--config", bfdx.config_path).stdout
    for _ in range(2):  # The second start meets the first one's closed connection.
        bfdx.stop()
        bfdx.start()
        assert listeners() == ["127.0.0.1:9784"] and "bfdx_sessions" in names(scrape(bfdx.host))

    second = Bfdx(bare_pair.ours, "[metrics]\n", name="second", start=False)
    refused = second.host.run(BUILD / "bfdxd", "--config", second.config_path, check=False)
    assert refused.returncode == 1 and "cannot listen on 127.0.0.1:9784 (Address already in use)" in refused.stderr
    second.write_config(table("[metrics]", listen="[::1]:9784"))
    second.start()
    assert "bfdx_sessions" in names(scrape(second.host, ("::1", 9784)))


def test_reloads_and_stored_state_show(bare_pair):
    config = PORT + session("192.0.2.2")
    bfdx = Bfdx(bare_pair.ours, config + "[metrics]\n", start=False)
    bfdx.state_dir.mkdir()
    (bfdx.state_dir / "sessions.json").write_text("{")
    bfdx.start()
    bfdx.write_config("[")
    assert bfdx.ctl("reload", check=False).returncode == 1
    page = scrape(bfdx.host)
    assert {"bfdx_config_last_reload_successful": 0, "bfdx_stored_state_faults": 1}.items() <= series(page).items()
    assert "bfdx_session_state" not in names(page)
    bfdx.reload(config + PER_SESSION)
    page = scrape(bfdx.host)
    assert series(page)["bfdx_config_last_reload_successful"] == 1 and "bfdx_session_state" in names(page)


def test_other_requests_are_refused_and_no_socket_outlives_an_exec(bare_pair):
    bfdx = Bfdx(bare_pair.ours, PORT + "[metrics]\n", workers=[1])
    for request, status in ((b"GET / HTTP/1.1\r\n\r\n", 404), (b"POST /metrics HTTP/1.1\r\n\r\n", 405),
                            (b"x" * 8192, 431), (b"GET /metrics?x HTTP/1.0\r\n\r\n", 200)):
        with connect(bfdx.host, request) as scraper, scraper.makefile("rb") as reply:
            head, body = reply.read().split(b"\r\n\r\n")
            assert int(head.split()[1]) == status and body.startswith(b"# HELP") == (status == 200)

    with connect(bfdx.host):
        scrape(bfdx.host)
        descriptors = re.findall(r"fd=(\d+)", bfdx.host.run("ss", "-Hatnp", "sport = 9784").stdout)
        assert len(descriptors) >= 2
        for number in descriptors:
            flags = re.search(r"flags:\s*(\d+)", Path(f"/proc/{bfdx.process.pid}/fdinfo/{number}").read_text())
            assert int(flags[1], 8) & os.O_CLOEXEC
    assert 1 not in os.sched_getaffinity(thread_named(bfdx.process, "bfdx-metrics"))


def cpu_seconds(thread):
    return int(Path(f"/proc/{thread}/task/{thread}/schedstat").read_text().split()[0]) / 1e9


def test_big_scrapes_and_stuck_scrapers_leave_the_control_thread_alone(bare_pair):
    count = 100_000
    idle = "".join(session(f"10.{1 + number // 65536}.{number // 256 % 256}.{number % 256}", local="10.0.0.1",
                           peer_mac="02:00:00:00:00:02", passive=True) for number in range(count))
    Bfdx(bare_pair.theirs, PORT + session("192.0.2.1"))
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2") + idle + PER_SESSION)
    wait_until(lambda: bfdx.ask("show session", index=1)["state"] == "up", "the session")
    with ExitStack() as stuck:
        for _ in range(20):
            stuck.enter_context(connect(bfdx.host))
        for _ in range(2):
            assert stuck.enter_context(connect(bfdx.host, b"GET /metrics HTTP/1.1\r\n\r\n")).recv(1)
        # They hold no read lock either, or these rows would not be shown.
        for number in range(12):
            bfdx.ask("set", index=1, description=f"change {number}")
        wait_until((bfdx.state_dir / "indexes.json").exists, "the control thread to finish its own work")
        threads = bfdx.process.pid, thread_named(bfdx.process, "bfdx-metrics")
        before = list(map(cpu_seconds, threads))
        page = scrape(bfdx.host)
        control, metrics = (cpu_seconds(thread) - start for thread, start in zip(threads, before))
    print(f"{len(page)} bytes: the control thread ran for {control:.4f} s, and the metrics thread {metrics:.3f} s")
    assert control < metrics / 10
    assert page.count("\nbfdx_session_state{") == count + 1 and 'description="change 11"' in page
    assert page.count("# TYPE") == len(names(page))
    assert bfdx.ask("show session", index=1)["down_count"] == 0

    start = cpu_seconds(bfdx.process.pid)
    assert sum(bfdx.json("top")["summary"]["sessions"].values()) == count + 1
    frame = cpu_seconds(bfdx.process.pid) - start
    print(f"a frame of top cost the control thread {frame:.4f} s")
    assert frame < metrics / 10
