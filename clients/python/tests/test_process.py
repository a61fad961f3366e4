"""Exit, fork and signals, each in a process of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from mock_service import PATIENCE_S, Answer

TESTS = Path(__file__).parent
PRELUDE = """
import atexit, multiprocessing, os, signal, sys, threading, warnings
from forge_telemetry import TelemetryCollector
from results import record_many, result

# Python 3.12 and later warn about any fork while a thread runs.
warnings.filterwarnings("ignore", ".*multi-threaded")
collector = TelemetryCollector(forge_version="2.0.0")
"""

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def run(service, tmp_path):
    """Runs a host program, which must end by itself, cleanly and in silence."""

    def run(program):
        (tmp_path / "host.py").write_text(PRELUDE + textwrap.dedent(program))
        variables = {
            "PYTHONPATH": os.pathsep.join(map(str, [TESTS, TESTS.parent / "src"])),
            "FORGE_TELEMETRY_UPLOAD": "true",
            "FORGE_TELEMETRY_ENDPOINT": service.url,
        }
        command = [sys.executable, tmp_path / "host.py"]
        done = subprocess.run(
            command, env=os.environ | variables, capture_output=True, text=True, timeout=PATIENCE_S, check=False
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def lengths(service):
    return sorted(record["content"]["length"] for record in service.records)


def test_exit_sends_what_is_buffered_even_by_abandoned_collectors(run, service):
    run("""
        record_many(collector, 2)
        TelemetryCollector(forge_version="2.0.0").record(result(), content_length=2)
        atexit.register(collector.record, result(), content_length=3)
    """)
    assert lengths(service) == [0, 1, 2, 3]


def test_exit_retries_within_its_time_limit(run, service):
    service.script = [Answer(500)]
    run("collector.record(result())")
    assert service.batch_sizes == [1, 1]


def test_exit_does_not_wait_for_a_service_that_hangs(run, service):
    service.stall()
    run("""
        # Without a limit of its own, the exit would outlast the test's patience.
        from forge_telemetry import _transport
        _transport.SOCKET_TIMEOUT_S = 3600
        collector.record(result())
    """)
    assert service.batch_sizes == [1]


@needs_fork
def test_parent_and_child_each_send_only_their_own_records(run, service):
    output = run("""
        record_many(collector, 2)
        for child_records in (False, True):
            if os.fork() == 0:
                print(len(collector.buffer), collector.last_record)
                if child_records:
                    collector.record(result(), content_length=2)
                sys.exit()
            os.wait()
        collector.record(result(), content_length=3)
    """)
    assert output == "0 None\n" * 2
    assert lengths(service) == [0, 1, 2, 3]


@needs_fork
def test_a_fork_while_another_thread_holds_the_lock_does_not_deadlock(run, service):
    run("""
        collector.record(result(), content_length=0)
        held, forked = threading.Event(), threading.Event()

        def hold():
            with collector._state().buffer.changed:
                held.set()
                forked.wait()

        threading.Thread(target=hold).start()
        held.wait()
        if os.fork() == 0:
            signal.alarm(20)
            collector.record(result(), content_length=1)
            sys.exit()
        forked.set()
        assert os.wait()[1] == 0
    """)
    assert lengths(service) == [0, 1]


@needs_fork
def test_forking_during_uploads_sends_every_record_once(run, service):
    run("""
        collector = TelemetryCollector(forge_version="2.0.0", batch_size=10)
        busy = threading.Thread(target=record_many, args=(collector, 500))
        busy.start()
        for number in range(500, 520):
            if os.fork() == 0:
                signal.alarm(20)
                collector.record(result(), content_length=number)
                os._exit(0 if collector.flush(20) else 1)
            assert os.wait()[1] == 0
        busy.join()
        assert collector.flush(20)
    """)
    assert lengths(service) == list(range(520))


@pytest.mark.parametrize("method", [pytest.param("fork", marks=needs_fork), "spawn"])
def test_a_multiprocessing_child_flushes_when_it_ends(method, run, service):
    run(f"""
        def work():
            collector.record(result(), content_length=1)

        if __name__ == "__main__":
            collector.record(result(), content_length=0)
            child = multiprocessing.get_context("{method}").Process(target=work)
            child.start()
            child.join()
    """)
    assert lengths(service) == [0, 1]


def test_a_signal_handler_can_record_while_its_thread_holds_the_lock(run, service):
    run("""
        signal.signal(signal.SIGTERM, lambda *_: collector.record(result()))
        with collector._state().buffer.changed:
            signal.raise_signal(signal.SIGTERM)
    """)
    assert service.batch_sizes == [1]
