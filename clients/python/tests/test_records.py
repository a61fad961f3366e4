"""What a record takes from a result."""

import json
import logging
import platform
import sys
import uuid
from datetime import datetime, timezone
from enum import Enum, auto
from pathlib import Path
from types import SimpleNamespace

import pytest

from forge_telemetry import TelemetryCollector
from results import lane, oversized, result

EXAMPLE = Path(__file__).parents[3] / "schema/examples/nested-batch.json"


def record(source, **details):
    return TelemetryCollector(forge_version="2.0.0").record(source, **details)


def shape(made):
    return {key: value for key, value in made.to_dict().items() if key not in ("record_id", "timestamp")}


def test_a_record_matches_the_published_example():
    expected = json.loads(EXAMPLE.read_text())["records"][0]
    lanes = {
        each["id"]: lane(
            each["status"], each["issues"], total_changes=each["changes"], total_duration_ms=each["duration_ms"]
        )
        for each in expected["lanes"]
    }
    before = datetime.now(timezone.utc).replace(microsecond=0)
    made = record(result(lane_results=lanes), content_length=1250, content_hash=expected["content"]["hash"])

    assert uuid.UUID(made.record_id).version == 4
    assert before <= datetime.strptime(made.timestamp, "%Y-%m-%dT%H:%M:%S%z") <= datetime.now(timezone.utc)
    del expected["record_id"], expected["timestamp"], expected["loop"]["convergence_threshold"]
    expected["environment"] = {"python_version": platform.python_version(), "os_platform": sys.platform}
    assert shape(made) == expected


def test_content_is_never_read_or_rendered():
    touched = []

    class Guarded:
        """Raises for every attribute but the given ones, such as `content` and `normalized_content`."""

        def __init__(self, source):
            object.__setattr__(self, "allowed", vars(source))

        def __getattribute__(self, name):
            allowed = object.__getattribute__(self, "allowed") | {"__class__": Guarded}
            if name not in allowed:
                touched.append(name)
                raise RuntimeError(name)
            return allowed[name]

        def __repr__(self):
            touched.append("__repr__")
            raise RuntimeError

    plain = result(lane_results={"T3": lane("REPAIRED", ["other"])})
    lanes = {"T3": Guarded(lane("REPAIRED", [Guarded(SimpleNamespace())]))}
    guarded = Guarded(result(stamp=Guarded(plain.stamp), lane_results=lanes))

    assert shape(record(guarded)) == shape(record(plain))
    assert touched == []


NAMES = ["TEXT", "PASSED", "REPAIRED", "T0", "T3", "PII_EMAIL"]


@pytest.mark.parametrize(
    "kind",
    [
        Enum("ByValue", {name: name.lower() for name in NAMES}),
        Enum("ByName", {name: auto() for name in NAMES}),
        Enum("Described", {name: f"The {name} one" for name in NAMES}),
        Enum("Mixed", {name: name for name in NAMES}, type=str),
    ],
)
def test_enums_read_like_strings(kind):
    source = result(
        content_type=kind.TEXT,
        stamp=SimpleNamespace(trust_level=kind.REPAIRED),
        lane_results={kind.T0: lane(kind.PASSED), kind.T3: lane(kind.REPAIRED, [kind.PII_EMAIL])},
    )
    assert json.dumps(shape(record(source))).lower() == json.dumps(shape(record(result()))).lower()


@pytest.mark.parametrize("key", ["lane_id", "id"])
def test_a_sequence_of_lanes_reads_like_a_mapping(key):
    lanes = [lane(**{key: "T0"}), lane(" repaired ", ["pii_email"], **{key: "T3"})]
    assert shape(record(result(lane_results=lanes))) == shape(record(result()))


def test_dictionaries_read_like_objects():
    assert shape(record(json.loads(json.dumps(result(), default=vars)))) == shape(record(result()))


def test_an_iterator_is_left_for_the_host():
    issues = iter(["pii_email"])
    assert record(result(lane_results={"T3": lane(issues=issues)})).lanes[0].issues == ()
    assert list(issues) == ["pii_email"]


def test_keywords_add_what_a_result_lacks():
    made = record(result(), oscillation=True, failure_type="non_convergence", failure_lane="L0.5", model="org/m:8b")
    assert made.loop.oscillation
    assert (made.failure_type, made.failure_lane, made.model) == ("non_convergence", "L0.5", "org/m:8b")


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -1, "12", None, [1]])
def test_an_unusable_optional_number_is_left_out(bad):
    lanes = {"T0": lane(total_changes=bad, total_duration_ms=bad)}
    made = record(result(total_duration_ms=bad, lane_results=lanes), content_length=bad).to_dict()
    assert made["lanes"] == [{"id": "T0", "status": "PASSED", "issues": []}]
    assert made["result"] == {"trust_level": "REPAIRED", "passed": True}
    assert made["content"]["length"] == 0


def test_an_unusable_lane_costs_only_itself():
    lanes = {"not a label": lane(), "T1": lane("SKIPPED"), "T2": None, "T3": lane()}
    assert [each.id for each in record(result(lane_results=lanes)).lanes] == ["T3"]


@pytest.mark.parametrize(
    ("overrides", "expected"), [({"passed": False}, "REJECTED"), ({}, "REPAIRED"), ({"lane_results": None}, "TRUSTED")]
)
def test_a_result_without_a_stamp_gets_the_trust_level_it_implies(overrides, expected):
    assert record(result(stamp=None, **overrides)).result.trust_level == expected


def test_the_largest_record_fits_the_service():
    made = record(oversized(), content_hash="f" * 64, failure_type="t" * 64, failure_lane="l" * 64, model="m" * 64)
    assert len(made.lanes) == 64
    assert len(json.dumps(made.to_dict())) <= 32 * 1024


@pytest.mark.parametrize(
    ("source", "named"),
    [
        (None, "content_type"),
        ("some text", "content_type"),
        (result(passed="false"), "passed"),
        (result(iterations=None), "iterations"),
        (result(converged=None), "converged"),
        (result(stamp=SimpleNamespace(trust_level="GREAT")), "stamp.trust_level"),
    ],
)
def test_an_unreadable_result_is_skipped_with_one_warning(source, named, caplog):
    collector = TelemetryCollector()
    assert [collector.record(source), collector.record(source)] == [None, None]
    assert (collector.stats.skipped, collector.buffer) == (2, ())
    assert caplog.messages == [f"forge-telemetry: skipped a result with no usable {named}"]


def test_a_failing_log_handler_does_not_reach_the_host(monkeypatch):
    broken = logging.Handler()  # Its `emit` raises.
    monkeypatch.setattr(logging.getLogger("forge_telemetry"), "handlers", [broken])
    assert TelemetryCollector(batch_size="many").record(None) is None
