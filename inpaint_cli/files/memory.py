"""Refuse, from its header, a picture that this machine cannot hold."""

import os
from pathlib import Path

from inpaint_cli.errors import InpaintError

#: A picture is held as it was decoded, and as it was restored.
PICTURE_COPIES = 2
#: Its masks, and the buffers of its codec. With these, the estimate lies amid the measured peaks
#: of the common formats.
FURTHER_BYTES_PER_PIXEL = 6
#: Less than this is not worth asking the system for, as the program itself needs about as much.
ALWAYS_AVAILABLE = 128 << 20


def check_memory(pixels: int, depth: int) -> None:
    """``depth`` is the number of bytes in a pixel."""
    needed = pixels * (PICTURE_COPIES * depth + FURTHER_BYTES_PER_PIXEL)
    if needed <= ALWAYS_AVAILABLE:
        return
    limits = [limit for limit in (free_memory(swap=True), _address_space()) if limit is not None]
    if limits and needed > min(limits):
        raise InpaintError(
            f"its {pixels:,} pixels need about {needed / 1e9:.1f} GB of memory, and "
            f"{max(min(limits), 0) / 1e9:.1f} GB are free; close other programs, lower --jobs, "
            "or cut the picture into parts"
        )


def free_memory(swap: bool = False) -> int | None:
    """Bytes that can be had within a container's limit, if that is known."""
    words, limits = system_words("/proc/meminfo"), []
    if "MemAvailable:" in words:
        swapped = _after(words, "SwapFree:") if swap else 0
        limits.append(_after(words, "MemAvailable:") + swapped << 10)
    elif hasattr(os, "sysconf"):  # Only the whole is known, of which others may use half.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (2 - swap))
    for folder, limit, used in (
        ("/sys/fs/cgroup", "memory.max", "anon"),
        ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
    ):
        most, usage = (
            "".join(system_words(f"{folder}/{limit}")),
            system_words(f"{folder}/memory.stat"),
        )
        if most.isdigit() and used in usage:
            limits.append(int(most) - _after(usage, used))
    return min(limits, default=None)


def _address_space() -> int | None:
    """What ``ulimit -v`` leaves to this process on Linux, as clusters' schedulers set it."""
    limit = _after(system_words("/proc/self/limits"), "space")
    return limit - (_after(system_words("/proc/self/status"), "VmSize:") << 10) if limit else None


def _after(words: list[str], name: str) -> int:
    """The number that follows a word, or 0."""
    value = words[words.index(name) + 1] if name in words else ""
    return int(value) if value.isdigit() else 0


def system_words(path: str) -> list[str]:
    """Those of a file in which Linux tells of the system. Elsewhere there are none."""
    try:
        return Path(path).read_text(errors="replace").split()
    except OSError:
        return []
