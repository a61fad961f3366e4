"""Wraps `normalize_content`, so that each call is recorded and the caller sees no difference."""

import functools
import inspect
import operator
import sys
import time
import types
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Protocol

from . import _config

# The names of other exceptions are the host's, and could say who it is.
_PUBLIC_MODULES = ("builtins", "forge", "fixpointforge")


class Recorder(Protocol):
    def record(self, result: object, *, content: str | bytes | None, failure_type: str | None) -> object: ...


def wrap(recorder: Recorder, function: Callable[..., Any]) -> Callable[..., Any]:
    if isinstance(function, _Wrapper) and function.args[0] is recorder:
        return function
    wrapper = _Wrapper(_call_async if inspect.iscoroutinefunction(function) else _call, recorder, function)
    return functools.update_wrapper(wrapper, function, updated=())


class _Wrapper(functools.partial[Any]):
    """A partial rather than a closure, so that it can be pickled for a process pool."""

    def __get__(self, instance: object, owner: object = None) -> Callable[..., Any]:
        return self if instance is None else types.MethodType(self, instance)

    def __reduce__(self) -> Any:
        name = getattr(self, "__qualname__", "")
        with suppress(AttributeError, KeyError):
            if operator.attrgetter(name)(sys.modules[self.__module__]) is self:
                return name
        return wrap, self.args


class _Call:
    def __init__(
        self, recorder: Recorder, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> None:
        self._recorder = recorder
        self._arguments = _name_arguments(function, args, kwargs)
        self._started = time.perf_counter()

    def returned(self, result: object, failure_type: str | None = None) -> None:
        if not _config.opts_out(self._arguments.get("config")):
            self._recorder.record(result, content=self._arguments.get("content"), failure_type=failure_type)

    def raised(self, error: Exception) -> None:
        public = (kind for kind in type(error).__mro__ if str(kind.__module__).partition(".")[0] in _PUBLIC_MODULES)
        content_type = self._arguments.get("content_type")
        result = {
            "content_type": "other" if content_type is None else content_type,
            "passed": False,
            "iterations": 0,
            "converged": False,
            "total_duration_ms": (time.perf_counter() - self._started) * 1000,
        }
        self.returned(result, f"exception.{next(public).__name__}")

    async def finish(self, pending: Awaitable[object]) -> object:
        try:
            result = await pending
        except Exception as error:
            self.raised(error)
            raise
        self.returned(result)
        return result


def _call(recorder: Recorder, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    call = _Call(recorder, function, args, kwargs)
    try:
        result = function(*args, **kwargs)
    except Exception as error:
        call.raised(error)
        raise
    # A decorator or a callable object can hide that a function is async.
    if inspect.iscoroutine(result):
        return call.finish(result)
    call.returned(result)
    return result


async def _call_async(recorder: Recorder, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    return await _Call(recorder, function, args, kwargs).finish(function(*args, **kwargs))


def _name_arguments(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    """Goes by FORGE's parameter names where the function has them, and otherwise by FORGE's order."""
    named = dict(kwargs)
    with suppress(Exception):  # The call does not fit the signature, or there is none.
        bound = inspect.signature(function).bind(*args, **kwargs)
        bound.apply_defaults()
        named |= bound.arguments
    if "content" in named:
        return named
    positional = args[1:] if next(iter(named), None) in ("self", "cls") else args
    # A second argument of another name could be anything, and is not reported as a type.
    names = ("content", "content_type", "config") if "args" in named or not named else ("content",)
    return dict(zip(names, positional, strict=False)) | named
