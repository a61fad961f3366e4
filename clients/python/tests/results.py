"""FORGE-shaped results to record."""

from types import SimpleNamespace


def lane(status="PASSED", issues=(), **overrides):
    fields = {"status": status, "total_changes": 3, "total_duration_ms": 4.2, "issues": issues}
    return SimpleNamespace(**fields | overrides)


def result(**overrides):
    fields = {
        "content_type": "TEXT",
        "passed": True,
        "iterations": 3,
        "converged": True,
        "total_duration_ms": 12.3,
        "stamp": SimpleNamespace(trust_level="REPAIRED"),
        "lane_results": {"T0": lane(), "T3": lane("REPAIRED", ["pii_email"])},
    }
    return SimpleNamespace(**fields | overrides)


def failure(**overrides):
    fields = {
        "content_type": "DIFF",
        "passed": False,
        "iterations": 10,
        "converged": False,
        "stamp": SimpleNamespace(trust_level="REJECTED"),
        "lane_results": {"L0": lane(), "L1": lane("ERROR", ["bad_hunk"])},
    }
    return result(**fields | overrides)


def oversized():
    """More of everything than a record has room for."""
    issues = ["_".join(["a" * 20, "b" * 20, "c" * 20, "d"])] * 100
    big = lane("REPAIRED", issues, total_changes=10**400, total_duration_ms=2147483646.123456)
    return failure(
        content_type="T" * 64,
        iterations=10**400,
        total_duration_ms=1e300,
        lane_results={f"{number:L>64}": big for number in range(200)},
    )


def record_many(collector, count, make=result):
    """Numbers the records through their content length."""
    for number in range(count):
        collector.record(make(), content_length=number)
