"""The wrapper for `normalize_content`, and the shape it measures."""

import asyncio
import copy
import inspect
import json
import pickle
import random
from types import SimpleNamespace

import pytest

from forge_telemetry import TelemetryCollector
from results import failure, result


class MarkerError(KeyError):
    pass


def normalize_content(content, content_type="TEXT", config=None):
    """Repairs."""
    if content == "raise marker":
        raise MarkerError(content)
    return result() if content == "fine" else failure(content_type=content_type)


async def normalize_async(content, content_type="TEXT", config=None):
    await asyncio.sleep(0)
    return normalize_content(content, content_type)


def hidden_async(*args, **kwargs):
    return normalize_async(*args, **kwargs)


@pytest.fixture
def collector():
    return TelemetryCollector()


@pytest.fixture(params=[normalize_content, normalize_async, hidden_async])
def call(request, collector):
    wrapped = collector.instrument(request.param)
    assert inspect.iscoroutinefunction(wrapped) == (request.param is normalize_async)
    if request.param is normalize_content:
        return wrapped
    return lambda *args, **kwargs: asyncio.run(wrapped(*args, **kwargs))


def test_each_call_is_recorded_with_its_length(call, collector):
    assert call("fine").passed
    assert not call(content=b"x" * 900, content_type="JSON").passed
    assert [(each.content.length, each.result.passed) for each in collector.buffer] == [(4, True), (900, False)]


def test_an_exception_is_a_failure_under_its_nearest_public_type(call, collector):
    with pytest.raises(MarkerError, match="raise marker"):
        call("raise marker", "DIFF")
    (made,) = collector.buffer
    assert (made.content.type, made.result.passed, made.failure_type) == ("DIFF", False, "exception.KeyError")
    assert "marker" not in json.dumps(made.to_dict()).lower()


@pytest.mark.parametrize(
    "config", [SimpleNamespace(telemetry_enabled=False), {"forge": {"telemetry": {"upload": False}}}]
)
def test_one_call_can_opt_out(config, call, collector):
    call("fine", "TEXT", config)
    call("fine", config=config)
    call("fine", config=SimpleNamespace(max_iterations=3))
    assert len(collector.buffer) == 1


def test_an_interruption_is_not_a_failure(collector):
    def interrupted(content):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        collector.instrument(interrupted)("text")
    assert collector.buffer == ()


def test_the_wrapper_passes_for_the_function_and_records_once(collector):
    wrapped = collector.instrument(collector.instrument(normalize_content))
    assert (wrapped.__name__, wrapped.__doc__) == ("normalize_content", "Repairs.")
    assert inspect.signature(wrapped) == inspect.signature(normalize_content)
    for same in (wrapped, copy.deepcopy(wrapped), pickle.loads(pickle.dumps(wrapped))):
        same("fine")
    assert len(collector.buffer) == 3


def test_a_method_with_other_parameter_names(collector):
    class Engine:
        @collector.instrument
        def repair(self, text, user):
            raise ValueError

    with pytest.raises(ValueError, match=r"^$"):
        Engine().repair("12345", "marker")
    assert (collector.last_record.content.length, collector.last_record.content.type) == (5, "other")


@pytest.mark.parametrize(
    ("content", "content_type", "shape"),
    [
        ("", "TEXT", {"line_count": 0}),
        ("a\n" * 1234, "TEXT", {"line_count": 1024}),
        ("--- a\n+++ b\n@@ -1 +1 @@\n-x\n@@ broken", "DIFF", {"line_count": 5, "hunk_count": 2, "file_count": 1}),
        (b'{"a": [{"b": "[[[\\"[["}, \xff', "JSON", {"line_count": 1, "max_nesting_depth": 3}),
        ("[" * 10**6, "TEXT", {"line_count": 1, "max_nesting_depth": 65_536}),
    ],
    ids=["empty", "rounded", "diff", "broken json", "huge"],
)
def test_a_failure_has_a_shape(content, content_type, shape, collector):
    collector.instrument(normalize_content)(content, content_type)
    assert collector.buffer[0].to_dict()["structural_shape"] == shape


def test_a_shape_is_the_same_whatever_the_words(collector):
    rng = random.Random(1)
    for _ in range(200):
        parts = rng.choices(["{", "}", "[", '"', "\\", "\n", "@@", "+++ ", "\ud800", "{word}"], k=rng.randrange(200))
        content_type = rng.choice(["DIFF", "JSON", "TEXT"])
        texts = ["".join(parts).replace("{word}", word) for word in ("marker", "xxxxxx")]
        one, other = (collector.record(failure(content_type=content_type), content=text) for text in texts)
        assert one.structural_shape == other.structural_shape is not None
        assert "marker" not in json.dumps(one.to_dict())
