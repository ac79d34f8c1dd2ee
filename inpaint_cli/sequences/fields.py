"""Interlaced frames hold two times. The even lines make one sequence, and the odd lines another."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.sequences.frames import forked

T = TypeVar("T")
R = TypeVar("R")
#: Takes one field out of an array whose first two axes are those of a frame.
Field = Callable[[Array], Array]


def fields(axis: int) -> tuple[Field, Field]:
    """The lines are rows along axis 0, and along axis 1 the columns of a turned video."""

    def lines(start: int) -> Field:
        return lambda array: np.ascontiguousarray(array.swapaxes(0, axis)[start::2])

    return lines(0), lines(1)


def woven(even: Array, odd: Array, axis: int) -> Array:
    whole = np.empty((len(even) + len(odd), *even.shape[1:]), even.dtype)
    whole[::2], whole[1::2] = even, odd
    return np.ascontiguousarray(whole.swapaxes(0, axis))


def by_field(
    items: Iterable[T], axis: int, work: Callable[[Iterator[T], Field], Iterator[R]]
) -> Iterator[tuple[R, R]]:
    """For each item, what ``work`` gives for its even field and for its odd one."""
    even, odd = map(work, forked(items), fields(axis))
    return zip(even, odd, strict=True)
