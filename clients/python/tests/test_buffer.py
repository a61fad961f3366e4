"""The buffer's bound, its export and its accounts."""

import json
from concurrent.futures import ThreadPoolExecutor

from forge_telemetry import Stats, TelemetryCollector
from mock_service import PATIENCE_S, Answer, wait_until
from results import record_many, result


def test_a_full_buffer_drops_its_oldest():
    collector = TelemetryCollector(buffer_size=3)
    record_many(collector, 5)
    assert [record.content.length for record in collector.buffer] == [2, 3, 4]
    assert collector.stats == Stats(buffered=3, sent=0, rejected=0, dropped=2, skipped=0)


def test_the_buffer_can_be_read_while_recording():
    collector = TelemetryCollector()
    record_many(collector, 2)
    for _ in collector.buffer:
        collector.record(result())
    assert len(collector.buffer) == 4


def test_export_writes_what_would_be_sent(uploading, service, tmp_path):
    collector = uploading()
    record_many(collector, 3)
    assert collector.export(tmp_path / "records.jsonl")
    held = [record.to_dict() for record in collector.buffer]
    assert collector.flush()
    exported = [json.loads(line) for line in (tmp_path / "records.jsonl").read_text().splitlines()]
    assert len(exported) == 3
    assert exported == held == service.records


def test_a_failed_export_is_reported_and_does_not_raise(tmp_path, caplog):
    assert not TelemetryCollector().export(tmp_path / "missing/records.jsonl")
    assert "FileNotFoundError" in caplog.text


def test_overflow_during_a_request_loses_only_the_oldest_unsent(uploading, service):
    service.stall()
    collector = uploading(batch_size=2, buffer_size=4)
    record_many(collector, 2)
    wait_until(lambda: service.requests)
    record_many(collector, 5)
    service.release.set()

    assert collector.flush()
    assert [record["content"]["length"] for record in service.records] == [0, 1, 1, 2, 3, 4]
    assert collector.stats == Stats(buffered=0, sent=6, rejected=0, dropped=1, skipped=0)


def test_many_threads_and_a_flaky_service_deliver_each_record_once(uploading, service):
    answers = [Answer(500), Answer(), Answer(None), Answer()] * 5
    service.script = list(answers)
    collector = uploading(batch_size=50, flush_interval_s=0.01)

    def work(_):
        for _ in range(5):
            record_many(collector, 50)
            collector.flush(0)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(8)))

    assert collector.flush(PATIENCE_S)
    refused = {index for index, answer in enumerate(answers) if answer.status != 200}
    accepted = [each for index, request in enumerate(service.requests) if index not in refused for each in request.ids]
    assert len(accepted) == len(set(accepted)) == collector.stats.sent == 2000
