#!/usr/bin/python3
"""Adds up JUnit reports, prints "N passed, N failed", and fails unless tests ran and all passed."""
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "skipped" if case.find("skipped") is not None else "passed"


def main(folder: Path, failed_stages: list[str]) -> int:
    total: Counter[str] = Counter()
    unexplained = set(failed_stages)
    for report in sorted(folder.glob("*.xml")):
        for case in ElementTree.parse(report).iter("testcase"):
            result = outcome(case)
            total[result] += 1
            if result != "passed":
                print(f"{result}: {case.get('classname')}.{case.get('name')}")
            if result == "failed":
                unexplained.discard(report.stem)
    for stage in sorted(unexplained):
        print(f"failed: {stage} crashed, or did not build")
        total["failed"] += 1
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 0 if total["passed"] and not total["failed"] else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
