"""Reduces an exception to what the service groups it by. What is not named here is never read."""

import hashlib
import linecache
import re
import sys
from collections import Counter
from traceback import walk_tb
from types import FrameType
from typing import NamedTuple

from ._crash import Crash, Frame, Site
from ._origin import is_public_type, own_module

_NO_CRASHES = (KeyboardInterrupt, SystemExit, BrokenPipeError)
_SLIPS = re.compile(
    r"(Attribute|Index|Key|Name|Overflow|Type|UnboundLocal|UnicodeDecode|UnicodeEncode|Value|ZeroDivision)Error"
    r"|StopIteration"
)
_MAX_CHAIN = 32
_MAX_FUNCTIONS = 10
# Enough for the service to know a stack overflow by its cycle.
_MAX_REPEATS = 3


class _Call(NamedTuple):
    module: str
    frame: FrameType
    line: int


def find_cause(error: BaseException, modules: list[str]) -> BaseException | None:
    """The deepest cause with frames of the project's, or else the exception itself. None if it is no crash."""
    cause = _deepest_own(error, modules, set())
    if cause is None:
        cause = error
        while members := _members(cause):
            cause = members[0]
    return None if isinstance(error, _NO_CRASHES) or isinstance(cause, _NO_CRASHES) else cause


def scrub(error: BaseException, modules: list[str]) -> Crash:
    own = _own_frames(error, modules)
    name = type(error).__qualname__.rpartition("<locals>.")[2]
    source = _source(own[0]) if own else ""
    # A name that the project's own source spells out is public.
    is_public = name in re.findall(r"\w+", source) or is_public_type(error, modules)

    frames: list[Frame] = []
    repeats = Counter[Frame]()
    for call in own:
        frame = Frame(call.module, call.frame.f_code.co_name)
        repeats[frame] += 1
        if len(repeats) > _MAX_FUNCTIONS:
            break
        if repeats[frame] <= _MAX_REPEATS:
            frames.append(frame)
    return Crash(name if is_public else "other", frames, _site(own[0], error) if own else None)


def _deepest_own(error: BaseException, modules: list[str], seen: set[int]) -> BaseException | None:
    if id(error) in seen or len(seen) >= _MAX_CHAIN:
        return None
    seen.add(id(error))
    own = _own_frames(error, modules)
    # A slip in the code that handles an error is a bug of its own.
    is_slip = own and _SLIPS.fullmatch(type(error).__name__) and not _raises(own[0], error)
    cause = error.__cause__ if error.__suppress_context__ or is_slip else error.__context__
    for inner in (cause, *_members(error)):
        if inner is not None and (found := _deepest_own(inner, modules, seen)) is not None:
            return found
    return error if own else None


def _members(error: BaseException) -> tuple[BaseException, ...]:
    """By name, since Python 3.10 has its groups from a package."""
    is_group = any(kind.__name__ == "BaseExceptionGroup" for kind in type(error).__mro__)
    return tuple(getattr(error, "exceptions", ())) if is_group else ()


def _own_frames(error: BaseException, modules: list[str]) -> list[_Call]:
    """Innermost first."""
    stack = reversed(list(walk_tb(error.__traceback__)))
    return [_Call(module, frame, line) for frame, line in stack if (module := own_module(frame, modules))]


def _source(call: _Call) -> str:
    return linecache.getline(call.frame.f_code.co_filename, call.line or 0, call.frame.f_globals)


def _raises(call: _Call, error: BaseException) -> bool:
    """Whether the line reports a failure on purpose."""
    source = _source(call)
    return bool(re.search(r"\b(raise|throw|assert)\b", source)) or f"{type(error).__name__}(" in source


def _site(call: _Call, error: BaseException) -> Site:
    is_package = hasattr(sys.modules.get(call.module), "__path__")
    code = re.sub(r"""[\s'"`]""", "", _source(call))
    return Site(
        filename=call.module.replace(".", "/") + ("/__init__.py" if is_package else ".py"),
        lineno=call.line,
        line_hash=hashlib.sha256(code.encode()).hexdigest()[:16] if code else None,
        line_raises=_raises(call, error),
    )
