"""The order of frames that are files."""

import re


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts ``f2`` before ``f10``."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
