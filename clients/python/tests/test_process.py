"""Exit, fork and signals, each in a process of its own."""

import os
import signal

import pytest

from mock_service import Answer, wait_until

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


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
            with collector._state().buffer.lock.held():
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
        with collector._state().buffer.lock.held():
            signal.raise_signal(signal.SIGTERM)
    """)
    assert service.batch_sizes == [1]


def test_a_failure_and_the_successes_before_it_leave_before_a_sigterm(start, service):
    host = start("""
        record_many(collector, 3)
        collector.record(failure(), content_length=3)
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
        sys.stdin.read()
    """)
    wait_until(lambda: len(service.records) == 4)
    host.terminate()
    assert (host.wait(), lengths(service)) == (-signal.SIGTERM, [0, 1, 2, 3])


@pytest.mark.parametrize("method", [pytest.param("fork", marks=needs_fork), "spawn"])
def test_failures_leave_a_pool_whose_workers_never_exit_cleanly(method, start, service):
    host = start(f"""
        def normalize_content(content, content_type):
            return failure()

        if __name__ == "__main__":
            normalize = TelemetryCollector(forge_version="2.0.0").instrument(normalize_content)
            with multiprocessing.get_context("{method}").Pool(2) as pool:
                pool.starmap(normalize, [("x" * length, "DIFF") for length in range(8)])
                sys.stdin.read()
    """)
    wait_until(lambda: len(service.records) == 8)
    assert host.communicate() == ("", "")
    assert lengths(service) == list(range(8))
    assert len({record["deployment_id"] for record in service.records}) == 1


NO_THREADS = """
def refuse(_):
    raise RuntimeError("can't create new thread at interpreter shutdown")

threading.Thread.start = refuse
"""


def test_exit_sends_without_a_thread(run, service):
    service.script = [Answer(500)]
    run(NO_THREADS + "atexit.register(collector.record, result())")
    assert service.batch_sizes == [1, 1]


def test_exit_without_a_thread_keeps_its_time_limit(run, service):
    service.stall()
    patient = "from forge_telemetry import _transport\n_transport.SOCKET_TIMEOUT_S = 3600\n"
    run(NO_THREADS + patient + "collector.record(result())")
    assert service.batch_sizes == [1]


def test_an_exit_handler_that_runs_after_the_clients_can_still_record(run, service):
    program = """
        import atexit
        atexit.register(lambda: collector.record(result()))
        from forge_telemetry import TelemetryCollector
        from results import result
        collector = TelemetryCollector(forge_version="2.0.0")
    """
    run(program, prelude="")
    assert service.batch_sizes == [1]
