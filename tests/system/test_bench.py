"""bfdx-bench runs and reports. Speeds are judged only as ratios within one run."""
import json

import pytest

from lab import BUILD, run

pytestmark = pytest.mark.alone


def bench(*words):
    return json.loads(run(BUILD / "bfdx-bench", "--json", *words, timeout=120).stdout)


def test_throughput_is_near_the_floor():
    figures = bench("throughput", "--sessions", 10_000, "--time", "1s", "--rounds", 3)
    print(figures)
    assert (figures["sessions"], figures["downs"]) == (10_000, 0)
    assert figures["mpps"] * figures["ns_per_pair"] == pytest.approx(1000, rel=0.2), "the worker was not saturated"
    assert 0.8 < figures["ns_per_pair"] / figures["floor_ns_per_pair"] < 3


@pytest.mark.parametrize("variant", [["--ipv6", "--vlan", "--multihop"], ["--echo"], ["--auth", "meticulous-sha1"],
                                     ["--cpus", "0,1"]])
def test_throughput_variants(variant):
    figures = bench("throughput", "--sessions", 2000, "--time", "300ms", *variant)
    assert figures["mpps"] > 0 and figures["floor_mpps"] > 0 and figures["downs"] == 0
    assert figures["full_path_percent"] < 1


def test_detect_finds_every_silence_and_no_other():
    figures = bench("detect", "--sessions", 2000, "--time", "2s")
    print(figures)
    assert (figures["false_downs"], figures["early_downs"], figures["missed_downs"]) == (0, 0, 0)
    assert figures["lateness_us"]["count"] == figures["silenced"] > 900
    assert 375 <= figures["tx_gap_us"]["median"] <= 500


def test_capacity_stops_at_its_limit():
    figures = bench("capacity", "--sessions", 3000, "--interval", "10ms", "--time", "2s")
    assert (figures["sessions"], figures["first_failure"]) == (3000, 0)


FAR_END = ("--far-end", "--cpus", "0,1", "--interval", "20ms", "--multiplier", 15)


def test_a_mass_failure_is_found_whole_and_spares_the_rest():
    figures = bench("detect", *FAR_END, "--sessions", 8000, "--together", 2000, "--time", "1s")
    assert (figures["false_downs"], figures["early_downs"], figures["missed_downs"]) == (0, 0, 0)
    assert figures["latest_verdict_us"]["count"] >= 1


@pytest.mark.parametrize("kind", ["strangers", "unknown", "forged", "polls"])
def test_a_flood_hides_no_failure_and_causes_none(kind):
    figures = bench("detect", *FAR_END, "--sessions", 10_000, "--flood", kind, "--time", "1s")
    assert (figures["false_downs"], figures["early_downs"], figures["missed_downs"]) == (0, 0, 0)
    assert figures["flood_mpps"] > figures["mpps"] / 2


def test_overload_slows_the_newcomers():
    figures = bench("overload", "--sessions", 60_000, "--interval", "1ms", "--multiplier", 255, "--time", "6s")
    assert (figures["up"], figures["first_sessions_downs"]) == (60_000, 0)
    assert figures["slowed"] > 1000 < figures["at_full_speed"]
