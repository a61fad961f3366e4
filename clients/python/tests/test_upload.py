"""Batching, retrying and giving up, against a mock service."""

import json
import threading
import time
import uuid
from email.utils import formatdate
from itertools import pairwise

import pytest

from forge_telemetry import Stats, __version__, _schedule, _transport, _uploader
from mock_service import PATIENCE_S, Answer, MockService, free_port, wait_until
from results import failure, oversized, record_many, result

# Long enough for a request that should not be made to show up.
QUIET_S = 0.15


def uploader_has_ended():
    return all(thread.name != "forge-telemetry" for thread in threading.enumerate())


def test_a_request_follows_the_upload_protocol(uploading, service):
    collector = uploading()
    collector.record(result())
    assert collector.flush()

    (request,) = service.requests
    envelope = json.loads(request.inflated)
    assert list(envelope) == ["forge_version", "batch_id", "records"]
    assert (envelope["forge_version"], uuid.UUID(envelope["batch_id"]).version) == ("2.0.0", 4)
    assert request.headers["Content-Type"] == "application/json"
    assert request.headers["Content-Encoding"] == "gzip"
    assert request.headers.get_all("User-Agent") == [f"forge-telemetry-python/{__version__}"]


def test_full_batches_go_at_once_and_the_rest_waits(uploading, service):
    collector = uploading()
    record_many(collector, 250)
    wait_until(lambda: collector.stats.sent == 200)
    time.sleep(QUIET_S)
    assert service.batch_sizes == [100, 100]
    assert collector.flush()
    assert [record["content"]["length"] for record in service.records] == list(range(250))


def test_a_short_batch_goes_after_each_interval(uploading, service):
    collector = uploading(flush_interval_s=0.1)
    for sent in (1, 2):
        started = time.monotonic()
        collector.record(result())
        wait_until(lambda sent=sent: collector.stats.sent == sent)
        assert service.requests[-1].at - started >= 0.1
        # An idle collector holds no thread, so an abandoned one can be freed.
        wait_until(uploader_has_ended)


def test_recording_goes_on_while_the_service_hangs(uploading, service):
    service.stall()
    collector = uploading()
    record_many(collector, 100)
    wait_until(lambda: service.requests)
    record_many(collector, 400)
    assert not collector.flush(0.05)
    assert (len(collector.buffer), len(service.requests)) == (500, 1)


@pytest.mark.parametrize("status", [None, 408, 429, 500, 503])
def test_a_passing_failure_is_retried_with_the_same_ids(status, uploading, service):
    service.script = [Answer(status)] * 3
    collector = uploading()
    record_many(collector, 5)
    ids = [record.record_id for record in collector.buffer]
    assert collector.flush()
    assert [request.ids for request in service.requests] == [ids] * 4
    assert collector.stats == Stats(buffered=0, sent=5, rejected=0, dropped=0, skipped=0)


def test_after_three_retries_the_records_stay_and_the_uploader_rests(uploading, service, monkeypatch):
    monkeypatch.setattr(_schedule, "FIRST_BACKOFF_S", 0.04)
    service.default = Answer(500)
    collector = uploading()
    record_many(collector, 5)
    assert not collector.flush(PATIENCE_S)
    record_many(collector, 200)
    time.sleep(QUIET_S)

    gaps = [later.at - earlier.at for earlier, later in pairwise(service.requests)]
    assert all(gap >= least for gap, least in zip(gaps, [0.03, 0.06, 0.12], strict=True))
    service.default = Answer()
    assert collector.flush()
    assert service.requests[4].ids[:5] == service.requests[0].ids
    assert collector.stats.sent == 205


def test_uploading_resumes_by_itself_when_the_service_returns(uploading, caplog):
    caplog.set_level("INFO")
    port = free_port()
    collector = uploading(endpoint=f"http://127.0.0.1:{port}", flush_interval_s=0.05)
    collector.record(result())
    wait_until(lambda: caplog.text.count("ConnectionRefusedError") > 4)
    with MockService(port) as returned:
        wait_until(lambda: collector.stats.sent)
    assert returned.batch_sizes == [1]


def test_a_request_that_times_out_is_retried(uploading, service, monkeypatch):
    monkeypatch.setattr(_transport, "SOCKET_TIMEOUT_S", 0.3)
    service.script = [Answer(hold=service.release)]
    collector = uploading()
    collector.record(result())
    assert collector.flush(PATIENCE_S)
    assert service.requests[0].ids == service.requests[1].ids


def test_retry_after_is_waited_out(uploading, service):
    service.script = [Answer(429, {"Retry-After": "1"})]
    collector = uploading()
    collector.record(result())
    assert collector.flush(PATIENCE_S)
    assert service.requests[1].at - service.requests[0].at >= 1


def test_a_flush_does_not_cut_retry_after_short(uploading, service):
    service.script = [Answer(503, {"Retry-After": "600"})]
    collector = uploading()
    collector.record(result())
    assert [collector.flush(PATIENCE_S), collector.flush(PATIENCE_S)] == [False, False]
    time.sleep(QUIET_S)
    assert (len(service.requests), len(collector.buffer)) == (1, 1)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        (" 7 ", 7),
        ("9" * 500, 3600),
        (formatdate(1_000_000_120, usegmt=True), 120),
        (formatdate(1_000_000_120), 120),
        (formatdate(0, usegmt=True), 0),
        ("-5", 0),
        ("nan", 0),
        ("", 0),
    ],
    ids=lambda value: str(value)[:31],
)
def test_retry_after_is_seconds_or_a_date(header, seconds, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1_000_000_000)
    assert _transport.retry_after(header) == seconds


@pytest.mark.parametrize("status", [400, 403, 404, 413, 415])
def test_a_permanent_refusal_drops_that_batch_alone(status, uploading, service, caplog):
    service.script = [Answer(status)]
    collector = uploading(batch_size=1)
    record_many(collector, 2)
    assert collector.flush()
    assert [record["content"]["length"] for record in service.records] == [0, 1]
    assert collector.stats == Stats(buffered=0, sent=1, rejected=1, dropped=0, skipped=0)
    assert f"HTTP {status}" in caplog.text


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(status, uploading, service, caplog):
    with MockService() as elsewhere:
        service.default = Answer(status, {"Location": elsewhere.url})
        collector = uploading()
        collector.record(result())
        assert collector.flush()
    assert (elsewhere.requests, len(service.requests), collector.stats.rejected) == ([], 1, 1)
    assert "redirects are not followed" in caplog.text


@pytest.mark.parametrize(
    ("answer", "rejected"),
    [
        (Answer(body=b'{"accepted": 3, "rejected": 2}'), 2),
        (Answer(body=b'{"rejected": 99}'), 5),
        (Answer(body=b"thanks"), 0),
        (Answer(headers={"Content-Length": 1000}, body=b"{"), 0),
        (Answer(204, body=b""), 0),
    ],
)
def test_a_success_is_final_whatever_its_body_but_a_web_page(answer, rejected, uploading, service):
    service.default = answer
    collector = uploading()
    record_many(collector, 5)
    assert collector.flush()
    assert (service.batch_sizes, collector.stats.sent, collector.stats.rejected) == ([5], 5 - rejected, rejected)


def test_a_batch_refused_as_too_large_is_halved(uploading, service):
    service.script = [Answer(413)] * 2
    collector = uploading()
    record_many(collector, 8)
    assert collector.flush()
    assert (service.batch_sizes, collector.stats.sent) == ([8, 4, 2, 2, 2, 2], 8)


def test_a_batch_throttled_twice_is_halved_until_the_backlog_is_gone(uploading, service, monkeypatch):
    monkeypatch.setattr(_transport, "_MAX_RETRY_AFTER_S", 0.01)
    service.script = [Answer(429, {"Retry-After": "60"})] * 2
    collector = uploading()
    for _ in range(2):
        record_many(collector, 8)
        assert collector.flush()
        wait_until(uploader_has_ended)
    assert (service.batch_sizes, collector.stats.sent) == ([8, 8, 4, 4, 8], 16)


def test_no_batch_has_over_1000_records(uploading, service):
    collector = uploading(batch_size=5000)
    record_many(collector, 1200)
    assert collector.flush(PATIENCE_S)
    assert service.batch_sizes == [1000, 200]


def test_no_batch_inflates_to_over_4_mib(uploading, service):
    collector = uploading(batch_size=1000, anonymize=False, failure_delay_s=60)
    record_many(collector, 200, oversized)
    assert collector.flush(PATIENCE_S)
    assert len(service.requests) == 2
    assert all(len(request.inflated) <= 4 * 1024 * 1024 for request in service.requests)
    assert [record["content"]["length"] for record in service.records] == list(range(200))


def test_a_proxy_variable_is_honoured(uploading, service, monkeypatch):
    with MockService() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        collector = uploading()
        collector.record(result())
        assert collector.flush()
    assert ([request.path for request in proxy.requests], service.requests) == ([f"{service.url}/v1/records"], [])


def test_close_stops_recording_and_uploading_but_keeps_what_is_left(uploading, service):
    service.script = [Answer(500)] * 4
    collector = uploading(flush_interval_s=60)
    collector.record(result())
    assert not collector.close(PATIENCE_S)
    assert collector.record(result()) is None
    assert not collector.flush(PATIENCE_S)
    assert (len(collector.buffer), len(service.requests)) == (1, 4)


def test_a_thread_that_cannot_start_costs_no_record(uploading, service, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    collector = uploading()
    with monkeypatch.context() as patch:
        patch.setattr(_uploader._Thread, "start", refuse)
        assert collector.record(result())
        assert collector.flush()
    assert service.batch_sizes == [1]


@pytest.mark.parametrize(
    "page",
    [
        Answer(headers={"Content-Type": "Text/HTML; charset=utf-8"}, body=b"Log in"),
        Answer(body=b"\xef\xbb\xbf\n<html>"),
    ],
)
def test_a_web_page_is_not_an_acknowledgement(page, uploading, service, caplog):
    service.default = page
    collector = uploading()
    collector.record(result())
    assert not collector.flush(PATIENCE_S)
    assert collector.stats == Stats(buffered=1, sent=0, rejected=0, dropped=0, skipped=0)
    assert "a web page answered" in caplog.text
    service.default = Answer()
    assert collector.flush()


def test_a_flood_of_successes_neither_drops_nor_delays_a_failure(uploading, service, caplog, monkeypatch):
    monkeypatch.setattr(_schedule, "FIRST_PAUSE_PER_SUCCESS_S", 6)
    service.script = [Answer(429, {"Retry-After": "1"}, hold=service.release)]
    collector = uploading(buffer_size=300)
    record_many(collector, 100)
    wait_until(lambda: service.requests)
    for _ in range(5):
        collector.record(failure())
        record_many(collector, 400)
    service.release.set()
    wait_until(lambda: collector.stats.sent)
    assert [record["result"]["passed"] for record in service.requests[1].records] == [False] * 5 + [True] * 95
    assert "successes are sampled" in caplog.text

    # The other successes now wait, which leaves the rate limit to this failure.
    collector.record(failure())
    wait_until(lambda: collector.stats.sent == 101)
    assert (service.batch_sizes, collector.stats.buffered) == ([100, 100, 1], 200)
