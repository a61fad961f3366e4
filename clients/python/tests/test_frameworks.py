"""Real Celery, gevent and eventlet, each in a process of its own."""

import sys

import pytest

from mock_service import PATIENCE_S, wait_until

CELERY_APP = """
from celery import Celery

os.makedirs("queue", exist_ok=True)
app = Celery(broker="filesystem://")
folders = {"data_folder_in": "queue", "data_folder_out": "queue", "control_folder": "control"}
app.conf.broker_transport_options = folders | {"polling_interval": 0.05}

@app.task(name="normalize")
def normalize(passed, number):
    collector.record(result() if passed else failure(), content_length=number)

if __name__ == "__main__":
    for number in range(3):
        normalize.delay(sys.argv[1] == "pass", number)
    app.worker_main(["worker", "--pool=prefork", "--concurrency=2", "--without-mingle", *sys.argv[2:]])
"""


@pytest.mark.parametrize(
    "arguments",
    [["fail"], ["pass", "--max-tasks-per-child=1"]],
    ids=["failures from a lasting child", "successes from a recycled child"],
)
def test_a_celery_prefork_worker(arguments, start, service):
    worker = start(CELERY_APP, python=sys.executable, arguments=["host.py", *arguments])
    try:
        wait_until(lambda: len(service.records) == 3)
    finally:
        worker.terminate()
        worker.communicate(timeout=PATIENCE_S)
    assert sorted(record["content"]["length"] for record in service.records) == [0, 1, 2]


PATCHES = {
    "gevent": "from gevent import monkey, spawn; monkey.patch_all(); join = lambda task: task.get()",
    "eventlet": "from eventlet import monkey_patch, spawn; monkey_patch(); join = lambda task: task.wait()",
}
STEPS = [
    "from forge_telemetry import TelemetryCollector; from results import failure, record_many, result",
    "collector = TelemetryCollector(forge_version='2.0.0', batch_size=20)",
    "collector.record(result())",
]
GREEN_WORK = """
import time

def work():
    for _ in range(20):
        record_many(collector, 5)
        time.sleep(0.001)
    assert collector.flush(20)

for task in [spawn(work) for _ in range(5)]:
    join(task)
collector.record(failure())
while collector.buffer:
    time.sleep(0.01)
time.sleep(0.2)
collector.record(result())
"""


@pytest.mark.parametrize("library", PATCHES)
@pytest.mark.parametrize("steps_before", range(4), ids=["first", "after import", "after creation", "while uploading"])
def test_patching_at_any_moment_loses_nothing(library, steps_before, run, service):
    steps = [*STEPS[:steps_before], PATCHES[library], *STEPS[steps_before:]]
    # eventlet announces its own deprecation.
    quiet = "import warnings; warnings.filterwarnings('ignore', r'\\s*Eventlet is deprecated')\n"
    run("\n".join(steps) + GREEN_WORK, prelude=quiet, python=sys.executable)
    assert len({record["record_id"] for record in service.records}) == len(service.records) == 503
