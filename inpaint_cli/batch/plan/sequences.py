"""``--sequence``: the pictures of each folder are frames, and each depends on its neighbours."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.files.names import natural_key


def sequences_of(pairs: Sequence[Pair]) -> list[list[int]]:
    """For each folder, the positions of its pictures in natural order. A video stands alone."""
    folders = defaultdict(list)
    for index, pair in enumerate(pairs):
        if not pair.problem and not pair.frames:
            folders[os.path.dirname(os.path.abspath(pair.image))].append(index)
    return [
        sorted(own, key=lambda index: natural_key(os.path.basename(pairs[index].image)))
        for own in folders.values()
        if len(own) > 1
    ]


def with_neighbours(
    pairs: Sequence[Pair], digests: Sequence[bytes], before: int | None, after: int
) -> list[Pair]:
    """Each frame with a digest of so many around it. None stands for all that came before."""
    marked, earlier = [], b""
    for index, pair in enumerate(pairs):
        start = index if before is None else max(index - before, 0)
        near = b"%d " % (index - start) + b"".join(digests[start : index + after + 1])
        marked.append(replace(pair, neighbours=hashlib.sha256(earlier + near).digest()))
        if before is None:
            earlier = hashlib.sha256(earlier + digests[index]).digest()
    return marked
