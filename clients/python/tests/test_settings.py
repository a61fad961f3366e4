"""Arguments, environment variables and which of them wins."""

import threading
from types import SimpleNamespace

import pytest

from forge_telemetry import TelemetryCollector
from mock_service import MockService, wait_until
from results import record_many, result


def delivers(collector, service):
    collector.record(result())
    collector.close()
    return bool(service.requests)


def test_upload_is_off_by_default_even_with_an_endpoint(service, monkeypatch):
    monkeypatch.setenv("FORGE_TELEMETRY_ENDPOINT", service.url)
    threads = set(threading.enumerate())
    collector = TelemetryCollector()
    record_many(collector, 150)
    assert set(threading.enumerate()) <= threads
    assert not collector.flush()
    assert (len(collector.buffer), service.requests) == (150, [])


def test_there_is_no_default_endpoint(caplog):
    collector = TelemetryCollector(upload=True)
    assert collector._config.upload_url is None
    assert "FORGE_TELEMETRY_ENDPOINT is not set" in caplog.text


@pytest.mark.parametrize(
    ("variable", "argument", "expected"),
    [
        ("true", None, True),
        (" ON ", None, True),
        ("1", True, True),
        ("", True, True),
        ("", None, False),
        ("false", True, False),
        ("true", False, False),
        ("true", "false", False),
        ("flase", True, False),
    ],
)
def test_upload_needs_one_yes_and_no_refusal(variable, argument, expected, uploading, service, monkeypatch):
    monkeypatch.setenv("FORGE_TELEMETRY_UPLOAD", variable)
    assert delivers(uploading(upload=argument), service) is expected


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FORGE_TELEMETRY_ENABLED", "false"),
        ("FORGE_TELEMETRY_ENABLED", "0"),
        ("FORGE_TELEMETRY_ENABLED", "nope"),
        ("DO_NOT_TRACK", "1"),
        ("DO_NOT_TRACK", "please"),
    ],
)
def test_an_opt_out_stops_recording_whatever_the_program_asks(name, value, uploading, service, monkeypatch):
    monkeypatch.setenv(name, value)
    collector = uploading(enabled=True)
    assert not delivers(collector, service)
    assert (collector.last_record, collector.buffer) == (None, ())


@pytest.mark.parametrize("value", ["", "0", "False"])
def test_do_not_track_can_be_declined(value, uploading, service, monkeypatch):
    monkeypatch.setenv("DO_NOT_TRACK", value)
    assert delivers(uploading(), service)


@pytest.mark.parametrize(
    ("variable", "argument", "expected"), [("", None, 4.2), ("false", True, None), ("", False, None)]
)
def test_lane_timing_can_be_left_out(variable, argument, expected, monkeypatch):
    monkeypatch.setenv("FORGE_TELEMETRY_LANE_TIMING", variable)
    made = TelemetryCollector(include_lane_timing=argument).record(result())
    assert [lane.duration_ms for lane in made.lanes] == [expected, expected]
    assert made.result.total_duration_ms == 12.3


@pytest.mark.parametrize(
    ("suffix", "path"),
    [
        ("", "/v1/records"),
        ("/ \n", "/v1/records"),
        ("/prefix/", "/prefix/v1/records"),
        ("/v1/records", "/v1/records"),
        ("/v1/ingest/", "/v1/ingest"),
        ("/collect?team=a#part", "/collect?team=a"),
    ],
)
def test_the_endpoint_is_a_base_or_a_full_url(suffix, path, uploading, service):
    assert delivers(uploading(endpoint=service.url + suffix), service)
    assert service.requests[0].path == path


def test_the_endpoint_variable_overrides_the_argument(uploading, service, monkeypatch):
    with MockService() as chosen:
        monkeypatch.setenv("FORGE_TELEMETRY_ENDPOINT", chosen.url)
        assert delivers(uploading(), chosen)
    assert service.requests == []


@pytest.mark.parametrize(
    "template", ["{host}", "ftp://{host}", "http://me:marker@{host}", "http://{host}x", "http://{host}/a b", "http://["]
)
def test_a_bad_endpoint_warns_and_keeps_records_local(template, uploading, service, caplog):
    collector = uploading(endpoint=template.format(host=f"127.0.0.1:{service.server_port}"))
    assert not delivers(collector, service)
    assert len(collector.buffer) == 1
    assert "the endpoint must be" in caplog.text
    assert "marker" not in caplog.text


@pytest.mark.parametrize("name", ["batch_size", "flush_interval_s", "failure_delay_s", "buffer_size"])
@pytest.mark.parametrize("bad", [-1, 10**400, float("nan"), "ten"], ids=["negative", "huge", "nan", "text"])
def test_a_bad_number_is_reported_by_name_and_replaced(name, bad, uploading, service, caplog):
    assert delivers(uploading(**{name: bad}), service)
    assert f"{name} must be a number" in caplog.text


def test_a_buffer_smaller_than_a_batch_is_sent_when_full(uploading, service):
    record_many(uploading(buffer_size=5), 5)
    wait_until(lambda: service.requests)
    assert service.batch_sizes == [5]


@pytest.mark.parametrize("version", ["2.0.0", "2.1rc1", "1!2.0.post1.dev3+abc", "2.0.0-beta.x-1+build.5"])
def test_versions_are_pep_440_or_semver(version):
    assert TelemetryCollector(forge_version=version).record(result()).forge_version == version


@pytest.mark.parametrize("version", ["", "latest", "1." * 40 + "1", 2])
def test_a_bad_version_is_reported_and_replaced(version, caplog):
    assert TelemetryCollector(forge_version=version).record(result()).forge_version == "0.0.0"
    assert "forge_version must be" in caplog.text


def test_the_version_defaults_to_the_installed_forge(tmp_path, monkeypatch):
    (tmp_path / "fixpointforge-2.3.4.dist-info").mkdir()
    (tmp_path / "fixpointforge-2.3.4.dist-info/METADATA").write_text("Name: fixpointforge\nVersion: 2.3.4\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert TelemetryCollector().record(result()).forge_version == "2.3.4"


@pytest.mark.parametrize(
    "config",
    [
        {"forge": {"telemetry": {"enabled": False}}},
        {"forge": {"telemetry": {"enabled": True, "upload": "no"}}},
        {"forge": {"telemetry": False}},
        {"forge": {"telemetry_enabled": False, "telemetry": {"enabled": True}}},
        {"telemetry": {"enabled": False}},
        {"enabled": False},
        {"telemetry_enabled": False},
        SimpleNamespace(telemetry_enabled=False),
        "forge.yaml",
    ],
)
def test_an_opt_out_in_the_configuration_wins(config, uploading, service, monkeypatch):
    monkeypatch.setenv("FORGE_TELEMETRY_UPLOAD", "true")
    assert not delivers(uploading(config=config, enabled=True), service)


def test_settings_come_from_the_configuration_unless_an_argument_gives_them(service):
    telemetry = {"upload": True, "endpoint": service.url, "include_lane_timing": False, "batch_size": 2}
    for arguments in ({}, {"batch_size": 3}):
        collector = TelemetryCollector(config={"forge": {"batch_size": 1, "telemetry": telemetry}}, **arguments)
        record_many(collector, 3)
        assert collector.close()
    assert service.batch_sizes == [2, 1, 3]
    assert "duration_ms" not in service.records[0]["lanes"][0]
