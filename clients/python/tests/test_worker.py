"""The client against the real Worker. The tests share one, so each asserts on what it added."""

import pytest

from forge_telemetry import Stats, _transport
from mock_service import PATIENCE_S, wait_until
from results import failure, lane, oversized, record_many, result
from worker import Worker

TOTALS = ("records_collected", "failures", "duplicates_dropped")


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    running = Worker(tmp_path_factory.mktemp("worker"))
    try:
        running.start()
        yield running
    finally:
        running.stop()


@pytest.fixture
def added(worker):
    """Returns how far each total in /v1/stats has risen during the test."""
    before = worker.analyze()

    def since():
        after = worker.analyze()
        return {name: after[name] - before[name] for name in TOTALS}

    return since


def test_totals_are_exact_across_an_outage(worker, added, uploading):
    collector = uploading(endpoint=worker.url, flush_interval_s=0.5)
    record_many(collector, 100)
    record_many(collector, 20, failure)
    assert collector.flush(PATIENCE_S)

    worker.stop()
    record_many(collector, 150)
    record_many(collector, 80, failure)
    assert not collector.flush(PATIENCE_S)
    assert collector.stats == Stats(buffered=230, sent=120, rejected=0, dropped=0, skipped=0)

    worker.start()
    wait_until(lambda: not collector.buffer)
    assert collector.stats == Stats(buffered=0, sent=350, rejected=0, dropped=0, skipped=0)
    assert added() == {"records_collected": 350, "failures": 100, "duplicates_dropped": 0}


def test_a_batch_whose_reply_was_lost_counts_once(worker, added, uploading, monkeypatch):
    post = _transport.post

    def lose_the_reply(*request):
        monkeypatch.setattr(_transport, "post", post)
        post(*request)
        raise ConnectionResetError

    monkeypatch.setattr(_transport, "post", lose_the_reply)
    collector = uploading(endpoint=f"{worker.url}/v1/ingest", failure_delay_s=60)
    record_many(collector, 30, failure)
    assert collector.flush(PATIENCE_S)
    assert added() == {"records_collected": 30, "failures": 30, "duplicates_dropped": 30}


def test_a_failure_reaches_the_feed(worker, uploading):
    collector = uploading(endpoint=worker.url)
    source = failure(content_type="VIDEO_META", lane_results={"V1": lane("ERROR")})
    collector.record(source, content_length=8400, oscillation=True, model="org/model:8b")
    assert collector.flush(PATIENCE_S)
    worker.analyze()

    (cluster,) = worker.json("/v1/feed?content_type=video_meta")["clusters"]
    assert cluster["failure_class_distribution"] == {"oscillation": 1}
    assert cluster["content_length_bucket_distribution"] == {"medium": 1}
    assert cluster["model_distribution"] == {"org/model:8b": 1}
    assert cluster["top_lanes_failed"] == ["V1"]


@pytest.mark.parametrize("anonymize", [True, False])
def test_the_service_accepts_every_odd_record_sent_or_exported(anonymize, worker, uploading, tmp_path):
    collector = uploading(endpoint=worker.url, anonymize=anonymize, forge_version="1!2.0rc1.post1.dev3+local")
    sources = [
        oversized(),
        result(lane_results=None, stamp=None, iterations=0),
        failure(content_type="text/plain", total_duration_ms=float("nan")),
        failure(lane_results={"L0.5": lane("warning", ["free text"], total_changes=None, total_duration_ms=0)}),
    ]
    for source in sources:
        collector.record(source, content_length=10**30, content_hash="f" * 64, failure_type="New", failure_lane="X")

    assert collector.export(tmp_path / "export.jsonl")
    reply = worker.json("/v1/records?dry_run=1", (tmp_path / "export.jsonl").read_bytes())
    assert (reply["accepted"], reply["errors"]) == (4, [])
    assert collector.flush(PATIENCE_S)
    assert collector.stats.sent == 4


def test_an_instrumented_call_reaches_the_feed_with_its_shape_and_exception(worker, uploading):
    collector = uploading(endpoint=worker.url)

    @collector.instrument
    def normalize_content(content, content_type):
        raise RecursionError

    with pytest.raises(RecursionError):
        normalize_content("[[[", "STRUCTURED")
    assert collector.flush(PATIENCE_S)
    worker.analyze()

    (cluster,) = worker.json("/v1/feed?content_type=structured")["clusters"]
    assert cluster["failure_class_distribution"] == {"exception.recursionerror": 1}
    assert cluster["representative_shape"]["max_nesting_depth"] == 3
