"""One unit of a batch: a task applied to one pair. Whatever happens, it ends in a row."""

import math
import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import digests_of, fingerprint, output_digest
from inpaint_cli.batch.results.keeping import keeping
from inpaint_cli.batch.results.rows import DIGEST_COLUMNS, Row
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import sidecars
from inpaint_cli.masks.saved_mask import is_as_saved, read_masks
from inpaint_cli.pipeline.repair import Repaired
from inpaint_cli.runtime import Note, Progress, running


class Previewer(Protocol):
    """Draws what a report shows. It runs in the workers, which have the pixels."""

    @property
    def most_frames(self) -> int:
        """Only so many of a file's frames are shown."""

    def draw(self, result: Repaired) -> object:
        """In values that JSON can hold."""


class Task(ABC):
    """What to do with each pair. It is pickled and sent to the workers."""

    name: str
    params: str = ""
    #: Rough seconds per megapixel, beyond reading and writing.
    cost: float = 0.0
    #: Everything but the files' contents that the result depends on.
    settings: str = ""
    #: Puts the advice of a note or an error in the options of this task's command.
    reword: Callable[[str], str] = str
    previewer: Previewer | None = None
    #: Whether the output itself is a mask.
    makes_mask: bool = False

    @abstractmethod
    def perform(self, pair: Pair, output: str, row: Row) -> None:
        """Write ``output`` and fill in ``row``, or raise `InpaintError`."""

    def fingerprint(self, digests: tuple[bytes, ...]) -> str:
        """From `Source.digests`. The last is the infrared picture's, which few tasks read."""
        return fingerprint(self.settings, digests[:-1])

    def previews(self, pair: Pair, output: str, row: Row) -> list[Any]:
        """The previews of an output that an earlier run wrote, with this row."""
        return []

    def side_outputs(self, pair: Pair) -> list[str]:
        """The masks that `perform` writes besides its output. The row has the first's digest."""
        return []


@dataclass(frozen=True, slots=True)
class Job:
    task: Task
    pair: Pair
    output: str
    #: What an earlier table says of this output, and when that table was written, in nanoseconds.
    earlier: Row | None = None
    last_run: int | None = None

    @property
    def done(self) -> Row | None:
        """The earlier row, if there is nothing to redo."""
        return self.earlier if self.earlier and self.earlier.status == "skipped" else None

    @property
    def outputs(self) -> list[str]:
        return [self.output, *self.task.side_outputs(self.pair)]

    def run(self, threads: int = 1, progress: Progress | None = None) -> Row:
        if self.done:
            return self._previewed(self.done, threads, progress)
        row, started = self.blank_row(), time.perf_counter()
        try:
            with running(threads, progress) as notes, keeping(self.foreign_files()):
                self.task.perform(self.pair, self.output, row)
        except InpaintError as error:
            return self.failed(self.task.reword(str(error)))
        except MemoryError:
            return self.failed("there is not enough memory for it; free some, or lower --jobs")
        except Exception as error:  # A fault of ours must not cost the rest of the batch.
            return self.failed(f"internal error, {error!r}; please report it with this file")
        row.status = "ok"
        row.notes = [Note(self.task.reword(text), level) for text, level in dict.fromkeys(notes)]
        if row.fingerprint:
            self._record_digests(row)
        row.message = "; ".join(note.text for note in row.notes)
        row.total_seconds = round(time.perf_counter() - started, 6)
        return row

    def blank_row(self) -> Row:
        pair, task = self.pair, self.task
        return Row(pair.image, pair.mask, self.output, task.name, task.params)

    def failed(self, message: str) -> Row:
        """The earlier outputs stay, and so do their digests."""
        return replace(self.blank_row(), message=message, **(self.earlier or Row()).digests)

    def foreign_files(self) -> list[str]:
        """The outputs that are there, and are not what we last wrote there."""
        digests, foreign = list((self.earlier or Row()).digests.values()), []
        for at, path in enumerate(self.outputs):
            if path == files.PIPE or not os.path.isfile(path) or not os.path.getsize(path):
                continue
            digest = digests[at] if at < len(digests) else ""
            if digest and digest == output_digest(path):
                continue
            if at or self.task.makes_mask:
                is_foreign = not is_as_saved(path)
            elif digest or self.last_run is None:
                is_foreign = bool(digest)
            else:  # A picture that the table does not know is told only by its date.
                is_foreign = os.stat(path).st_mtime_ns > self.last_run
            foreign += [path] * is_foreign
        return foreign

    def is_retouched(self) -> bool:
        return is_retouched(self.output, self.earlier or Row(), self.last_run or 0)

    def is_done(self, earlier: Row) -> bool:
        """Whether the ``earlier`` row is what this job would give, and its outputs are whole."""
        task, pair = self.task, self.pair
        if pair.problem or earlier.status == "failed":
            return False
        try:
            if not all(map(os.path.getsize, outputs := self.outputs)):
                return False
            if earlier.fingerprint != task.fingerprint(digests_of(pair)):
                return False
            if not sidecars.have_followed(pair.image, self.output):
                return False
            if len(outputs) > 1 and not _is_mask_of(outputs[1], earlier):
                return False
            if earlier.output_sha256:
                return earlier.output_sha256 == output_digest(self.output)
            # The first release kept no digest. An output that was cut short does not decode.
            return bool(files.read(self.output, sys.maxsize).pages)
        except (OSError, InpaintError):
            return False

    def skipped(self, earlier: Row) -> Row:
        """An earlier row's figures, with the names that this run uses."""
        row = self.named(earlier)
        row.status, row.params = "skipped", self.task.params
        self._record_digests(row)
        return row

    def named(self, row: Row) -> Row:
        """The row with its paths as the user typed them."""
        pair = self.pair
        reference = row.reference and (pair.reference or "input")
        return replace(
            row, image=pair.image, mask=pair.mask, output=self.output, reference=reference
        )

    def _record_digests(self, row: Row) -> None:
        for column, path in zip(DIGEST_COLUMNS, self.outputs, strict=False):
            setattr(row, column, getattr(row, column) or output_digest(path))

    def _previewed(self, done: Row, threads: int, progress: Progress | None) -> Row:
        """If the previews cannot be had, the report goes without them."""
        try:
            with running(threads, progress):
                return replace(done, previews=self.task.previews(self.pair, self.output, done))
        except Exception:  # The picture is done, and no fault may cost the rest of the batch.
            return done


def is_retouched(output: str, row: Row, last_run: int) -> bool:
    """Whether a row's output has changed. One that is older than the table is not read for that."""
    try:
        is_suspect = os.stat(output).st_ctime_ns >= last_run or row.status == "failed"
    except OSError:
        return False
    return is_suspect and output_digest(output) != row.output_sha256 != ""


def _is_mask_of(path: str, row: Row) -> bool:
    if row.saved_mask_sha256:
        return row.saved_mask_sha256 == output_digest(path)
    # The second release kept no digest, but its row says how much the mask must mark.
    return marks_share_of(read_masks(path), row)


def marks_share_of(masks: list[Mask], row: Row) -> bool:
    """Whether the masks mark just the share that the row says, to the digits of a table."""
    share = sum(map(np.count_nonzero, masks)) / sum(mask.size for mask in masks)
    return math.isclose(share, row.missing_fraction or 0, rel_tol=1e-9)
