"""What a running method may ask of its caller: to leave a note, to show progress, to use cores.

Methods stay plain functions of arrays. Outside `running`, notes and progress go nowhere and
everything runs on the calling thread.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, TypeVar

T = TypeVar("T")
R = TypeVar("R")

#: Receives each newly finished share of the job. The shares add up to 1.
Progress = Callable[[float], object]


class Level(IntEnum):
    """How much a note matters: details need --verbose, and --quiet hides all but warnings."""

    DETAIL = 0
    NOTE = 1
    WARNING = 2


class Note(NamedTuple):
    text: str
    level: Level


@dataclass
class _Scope:
    threads: int = 1
    progress: Progress | None = None
    unreported: float = 0.0
    notes: list[Note] = field(default_factory=list)

    def divide(self, weights: Sequence[float], threads: int) -> list["_Scope"]:
        unit = self.unreported / (sum(weights) or 1)
        self.unreported = 0.0
        return [_Scope(threads, self.progress, unit * weight) for weight in weights]


_current: ContextVar[_Scope | None] = ContextVar("scope", default=None)


def _scope() -> _Scope:
    return _current.get() or _Scope()


@contextmanager
def _inside(scope: _Scope) -> Iterator[None]:
    token = _current.set(scope)
    try:
        yield
    finally:
        _current.reset(token)
    if scope.progress and scope.unreported:
        scope.progress(scope.unreported)


@contextmanager
def running(threads: int = 1, progress: Progress | None = None) -> Iterator[list[Note]]:
    """Grant threads to the enclosed work. Yields the list that receives its notes."""
    scope = _Scope(threads, progress, 1.0)
    with _inside(scope):
        yield scope.notes


def note(text: str, level: Level = Level.NOTE) -> None:
    """Tell the user something about this picture."""
    _scope().notes.append(Note(text, level))


@contextmanager
def stage(share: float) -> Iterator[None]:
    """Count the enclosed work as this share of what is left of the current step."""
    parent = _scope()
    child = _Scope(parent.threads, parent.progress, parent.unreported * share, parent.notes)
    parent.unreported -= child.unreported
    with _inside(child):
        yield


def each(
    work: Callable[[T], R], items: Sequence[T], weights: Sequence[float] | None = None
) -> Iterator[R]:
    """Map ``work`` over ``items`` on the granted threads, as the rest of the current step.

    Results come in the order of the items, so nothing depends on the number of threads. When one
    item outweighs the others, they run in turn and each may use the threads itself.
    """
    parent = _scope()
    weights = weights or [1.0] * len(items)
    together = parent.threads > 1 and 2 * max(weights, default=1) <= sum(weights)
    scopes = parent.divide(weights, 1 if together else parent.threads)

    def run(index: int) -> R:
        with _inside(scopes[index]):
            return work(items[index])

    indices = range(len(items))
    results = _threaded(run, indices, parent.threads) if together else map(run, indices)
    for result, scope in zip(results, scopes, strict=True):
        parent.notes.extend(scope.notes)
        yield result


def streamed(work: Callable[[T], R], items: Iterable[T], most: int = 1 << 10) -> Iterator[R]:
    """Like `each`, for items that come one by one. At ``most`` so many are worked on at once."""
    parent = _scope()

    def run(item: T) -> tuple[R, list[Note]]:
        scope = _Scope()
        with _inside(scope):
            return work(item), scope.notes

    threads = min(parent.threads, most)
    for result, notes in _threaded(run, items, threads) if threads > 1 else map(run, items):
        parent.notes.extend(notes)
        yield result


def _threaded(run: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like ``map``, and never more than two results per thread ahead of the consumer."""
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    ahead: deque[Future[R]] = deque()
    try:
        for item in items:
            ahead.append(pool.submit(run, item))
            if len(ahead) >= 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
