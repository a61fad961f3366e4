"""What never leaves the process."""

import logging
import sys
from dataclasses import replace

import pytest

from forge_telemetry import TelemetryCollector
from forge_telemetry.anonymizer import anonymize_record
from results import lane, result


def test_anonymize_record_removes_what_could_link_records():
    raw = TelemetryCollector(forge_version="2.0.0+private.7").record(result(), content_hash="A3" * 32)
    raw = replace(raw, timestamp="2026-03-20T10:59:59Z")
    expected = raw.to_dict()
    assert expected["content"].pop("hash") == "sha256:" + "a3" * 32

    anonymous = anonymize_record(raw)

    assert anonymous.record_id != raw.record_id
    assert anonymous.content.hash is None
    expected |= {"record_id": anonymous.record_id, "timestamp": "2026-03-20T10:00:00Z", "forge_version": "2.0.0"}
    expected["lanes"][1]["issues"] = ["pii"]
    expected["environment"]["python_version"] = f"{sys.version_info.major}.{sys.version_info.minor}"
    assert anonymous.to_dict() == expected


def test_anonymize_record_removes_free_text_added_later():
    raw = TelemetryCollector().record(result())
    edited = replace(raw, lanes=(replace(raw.lanes[0], issues=("found a_secret",)),))
    assert anonymize_record(edited).lanes[0].issues == ("other",)


def test_the_buffer_is_anonymous_and_last_record_is_not():
    collector = TelemetryCollector()
    raw = collector.record(result())
    assert collector.last_record is raw
    assert (raw.lanes[1].issues, collector.buffer[0].lanes[1].issues) == (("pii_email",), ("pii",))


def test_anonymize_off_buffers_the_record_itself():
    collector = TelemetryCollector(anonymize=False)
    raw = collector.record(result())
    assert collector.buffer == (raw,)


FREE_TEXT = [
    "Removed marker from line 3",
    "marker@example.com",
    "marker.example.com",
    "/home/marker/notes",
    "sk-marker",
    "sk_live_marker4eC39Hq",
    "marker_5551234567",
    "Marker",
    "marker\nmarker",
    "marker\ud800",
    "marker" * 100,
    b"marker",
    {"marker": "marker"},
    ValueError("marker"),
]


@pytest.mark.parametrize("anonymize", [True, False])
def test_free_text_is_not_sent_exported_or_logged(anonymize, uploading, service, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    text = "some marker text"
    lanes = {"T2": lane(issues=FREE_TEXT), "T3": lane(issues=text), text: lane(), "T4": lane(text)}
    source = result(content_type=text, lane_results=lanes, normalized_content=text, failure_message=text)
    collector = uploading(anonymize=anonymize, forge_version=text)

    collector.record(source, content_hash=text, failure_type=text, failure_lane=text, model=text)
    assert collector.export(tmp_path / "export")
    assert collector.flush()

    (request,) = service.requests
    assert [each["issues"] for each in request.records[0]["lanes"]] == [["other"] * len(FREE_TEXT), ["other"]]
    outputs = [request.inflated.decode(), str(request.headers), (tmp_path / "export").read_text(), caplog.text]
    assert "marker" not in "".join(outputs).lower()


def test_the_message_of_a_hosts_exception_is_not_logged(caplog):
    class Broken:
        @property
        def content_type(self):
            raise ValueError("marker")

    assert TelemetryCollector().record(Broken()) is None
    assert "ValueError" in caplog.text
    assert "marker" not in caplog.text


def test_the_gzip_header_holds_no_time(uploading, service):
    collector = uploading()
    collector.record(result())
    assert collector.flush()
    assert service.requests[0].body[4:8] == bytes(4)
