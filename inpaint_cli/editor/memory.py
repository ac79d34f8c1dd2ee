"""Keep a server that runs for hours from holding on to the memory of work that is over."""

import ctypes
import platform

#: glibc's allocator can be told what to do. The others give large blocks back by themselves.
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
#: The number of ``mallopt``'s limit on heaps.
M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Otherwise each thread keeps as much as it ever needed, and no other can use that."""
    if _GLIBC:
        _GLIBC.mallopt(M_ARENA_MAX, 1)


def give_back() -> None:
    """Return what is free in the heap: a block as large as a file is never taken from there."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
