"""Reports a crash anonymously, and tells the user whether it is a known bug.

Every run of the program imports this file, so the rest loads only for a crash or a sampled run.
"""

from __future__ import annotations

import os
import sys
import threading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from types import TracebackType

    from ._reporting import Reporting

__all__ = ["Reporter"]


class Reporter:
    """Sends an exception's type and your own function names. No method raises into your program.

    `release` is like "mycli@1.2.3". `modules` are your top-level packages, by default the release's name. `enabled` is
    the user's answer, if you have asked; left out, the reporter asks at the first crash, on a terminal only.
    `sample_rate` is the share of runs to count, from 0 to 1.
    """

    def __init__(
        self,
        dsn: str | None,
        release: str,
        modules: Iterable[str] | None = None,
        enabled: bool | None = None,
        sample_rate: float = 0.0,
    ) -> None:
        self._dsn = dsn
        self._release = release
        self._modules = [modules] if isinstance(modules, str) else list(modules or ())
        self._enabled = enabled
        self._sample_rate = sample_rate
        self._is_installed = False
        self._is_counted = False
        self._loading = threading.RLock()
        self._reporting: Reporting | None = None

    def install(self) -> Reporter:
        """Counts this run, and reports exceptions that end the program or a thread in your modules.

        The hooks that are already there keep running, and run first.
        """
        if self._is_installed:
            return self
        self._is_installed = True
        previous, previous_for_threads = sys.excepthook, threading.excepthook

        def hook(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
            try:
                previous(kind, error, traceback)
            finally:
                self._report_uncaught(error)

        def hook_for_threads(crash: threading.ExceptHookArgs) -> None:
            try:
                previous_for_threads(crash)
            finally:
                self._report_uncaught(crash.exc_value)

        sys.excepthook, threading.excepthook = hook, hook_for_threads
        self.count_run()
        return self

    def report(self, error: BaseException) -> None:
        """Reports an exception that you caught. It returns within 2 seconds, apart from the time the user takes."""
        try:
            if self._dsn:
                self._load().report(error, handled=True)
        except Exception:
            return

    def count_run(self) -> None:
        """Counts this run, once, with the chance `sample_rate`. `install` calls it."""
        was_counted, self._is_counted = self._is_counted, True
        try:
            if self._dsn and not was_counted and _random() < self._sample_rate:
                # Rounded up or down at random, so that the mean is exact.
                self._load().count_runs(int(1 / min(self._sample_rate, 1) + _random()))
        except Exception:
            return

    def _report_uncaught(self, error: BaseException | None) -> None:
        try:
            # After Ctrl-C nothing is loaded: an import here can make Python forget to exit by the signal.
            if self._dsn and error is not None and not isinstance(error, KeyboardInterrupt):
                self._load().report(error, handled=False)
        except BaseException:
            # Ctrl-C too: whatever left a hook would be printed as a second crash.
            return

    def _load(self) -> Reporting:
        from ._reporting import Reporting

        with self._loading:
            if self._reporting is None:
                self._reporting = Reporting(self._dsn or "", self._release, self._modules, self._enabled)
            return self._reporting


def _random() -> float:
    """Not from `random`, which the program may have seeded."""
    return int.from_bytes(os.urandom(6), "big") / 2**48
