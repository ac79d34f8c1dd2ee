"""Threads for the work that takes time, and the rule that a stroke goes before all of it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count

#: Seconds that slow work waits after urgent work. A view is several requests in quick succession.
LULL = 0.05
#: After a stroke it waits longer, since the browser needs a core to draw the repair, and the next
#: stroke often follows at once.
STROKE_LULL = 0.4


class Cancelled(BaseException):
    """Ends work that is no longer wanted. It passes through handlers of errors, as Ctrl-C does."""


class Worker:
    """A thread that calls ``work`` until it reports nothing left to do, and again when woken."""

    def __init__(self, work: Callable[[], bool]) -> None:
        self._work, self._woken, self._is_stopped = work, threading.Event(), False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self, patience: float) -> None:
        self._is_stopped = True
        self.wake()
        self._thread.join(patience)

    def _run(self) -> None:
        while self._woken.wait() and not self._is_stopped:
            self._woken.clear()
            is_left = True
            while is_left and not self._is_stopped:
                with suppress(Cancelled):
                    is_left = self._work()


class Turns:
    """A lock that goes to those who wait for it in the order in which they came."""

    def __init__(self) -> None:
        self._tickets, self._serving = count(), 0
        self._change = threading.Condition()

    def __enter__(self) -> None:
        with self._change:
            ticket = next(self._tickets)
            self._change.wait_for(lambda: self._serving == ticket)

    def __exit__(self, *_: object) -> None:
        with self._change:
            self._serving += 1
            self._change.notify_all()

    @contextmanager
    def given_up(self) -> Iterator[None]:
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()

    def let_others_in(self) -> None:
        with self.given_up():
            pass


class Priority:
    """Python's threads have no priorities, so slow work pauses itself while the user waits."""

    def __init__(self) -> None:
        self._urgent, self._lull_ends = 0, 0.0
        self._change = threading.Condition()

    @contextmanager
    def urgent(self, lull: float = LULL) -> Iterator[None]:
        with self._change:
            self._urgent += 1
        try:
            yield
        finally:
            with self._change:
                self._urgent -= 1
                self._lull_ends = max(self._lull_ends, time.monotonic() + lull)
                self._change.notify_all()

    def give_way(self) -> None:
        with self._change:
            while (left := self._lull_ends - time.monotonic()) > 0 or self._urgent:
                self._change.wait(None if self._urgent else left)
