"""One unit of a batch: a task applied to one pair. Whatever happens, it ends in a row."""

import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from inpaint_cli import files
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import digests_of, fingerprint, output_digest
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import sidecars
from inpaint_cli.runtime import Note, Progress, running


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

    @abstractmethod
    def perform(self, pair: Pair, output: str, row: Row) -> None:
        """Write ``output`` and fill in ``row``, or raise `InpaintError`."""

    def fingerprint(self, digests: tuple[bytes, ...]) -> str:
        """From `Source.digests`. The last is the infrared picture's, which few tasks read."""
        return fingerprint(self.settings, digests[:-1])

    def previews(self, pair: Pair) -> list[Any]:
        """What `perform` would put into the row's previews, without writing anything."""
        return []

    def side_outputs(self, pair: Pair) -> list[str]:
        """The files that `perform` writes besides its output."""
        return []


@dataclass(frozen=True, slots=True)
class Job:
    task: Task
    pair: Pair
    output: str

    def run(self, threads: int = 1, progress: Progress | None = None) -> Row:
        row, started = self.blank_row(), time.perf_counter()
        try:
            with running(threads, progress) as notes:
                self.task.perform(self.pair, self.output, row)
        except InpaintError as error:
            return self.failed(self.task.reword(str(error)))
        except MemoryError:
            return self.failed("there is not enough memory for it; free some, or lower --jobs")
        except Exception as error:  # A fault of ours must not cost the rest of the batch.
            return self.failed(f"internal error, {error!r}; please report it with this file")
        row.status = "ok"
        row.notes = [Note(self.task.reword(text), level) for text, level in dict.fromkeys(notes)]
        row.output_sha256 = output_digest(self.output) if row.fingerprint else ""
        row.message = "; ".join(note.text for note in row.notes)
        row.total_seconds = round(time.perf_counter() - started, 6)
        return row

    def previews(self) -> list[Any]:
        """Those of a job that was done earlier. If they cannot be had, the report goes without."""
        try:
            return self.task.previews(self.pair)
        except (InpaintError, MemoryError):
            return []

    def blank_row(self) -> Row:
        pair, task = self.pair, self.task
        return Row(pair.image, pair.mask, self.output, task.name, task.params)

    def failed(self, message: str) -> Row:
        return replace(self.blank_row(), message=message)

    def is_done(self, earlier: Row) -> bool:
        """Whether the ``earlier`` row is what this job would give, and its outputs are whole."""
        task, pair = self.task, self.pair
        if pair.problem or earlier.status == "failed":
            return False
        try:
            if not all(map(os.path.getsize, [self.output, *task.side_outputs(pair)])):
                return False
            if earlier.fingerprint != task.fingerprint(digests_of(pair)):
                return False
            if not sidecars.have_followed(pair.image, self.output):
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
        row.output_sha256 = row.output_sha256 or output_digest(self.output)
        return row

    def named(self, row: Row) -> Row:
        """The row with its paths as the user typed them."""
        pair = self.pair
        reference = row.reference and (pair.reference or "input")
        return replace(
            row, image=pair.image, mask=pair.mask, output=self.output, reference=reference
        )
