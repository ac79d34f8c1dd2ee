"""One unit of a batch: a task applied to one pair. Whatever happens, it ends in a row."""

import os
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import digests_of, fingerprint
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.errors import InpaintError
from inpaint_cli.runtime import Progress, running


class Task(ABC):
    """What to do with each pair. It is pickled and sent to the workers."""

    name: str
    params: str = ""
    #: Rough seconds per megapixel, beyond reading and writing.
    cost: float = 0.0
    #: Everything but the files' contents that the result depends on.
    settings: str = ""

    @abstractmethod
    def perform(self, pair: Pair, output: str, row: Row) -> None:
        """Write ``output`` and fill in ``row``, or raise `InpaintError`."""

    def digests(self, pair: Pair) -> tuple[bytes, ...]:
        """The digests of the files that `perform` puts into the row's fingerprint."""
        return digests_of(pair.paths)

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
            return self.failed(str(error))
        except MemoryError:
            return self.failed("there is not enough memory for it; free some, or lower --jobs")
        except Exception as error:  # A fault of ours must not cost the rest of the batch.
            return self.failed(f"internal error, {error!r}; please report it with this file")
        row.status, row.notes = "ok", list(dict.fromkeys(notes))
        row.message = "; ".join(note.text for note in row.notes)
        row.total_seconds = round(time.perf_counter() - started, 6)
        return row

    def blank_row(self) -> Row:
        pair, task = self.pair, self.task
        return Row(pair.image, pair.mask, self.output, task.name, task.params)

    def failed(self, message: str) -> Row:
        return replace(self.blank_row(), message=message)

    def is_done(self, earlier: str) -> bool:
        """Whether the outputs exist, and ``earlier`` is the fingerprint that this job would get."""
        task, pair = self.task, self.pair
        if pair.problem:
            return False
        try:
            exist = all(map(os.path.getsize, [self.output, *task.side_outputs(pair)]))
            return exist and earlier == fingerprint(task.settings, task.digests(pair))
        except OSError:
            return False

    def skipped(self, earlier: Row) -> Row:
        """An earlier row's figures, with the names that this run uses."""
        return replace(self.named(earlier), status="skipped", params=self.task.params)

    def named(self, row: Row) -> Row:
        """The row with its paths as the user typed them."""
        pair = self.pair
        reference = row.reference and (pair.reference or "input")
        return replace(
            row, image=pair.image, mask=pair.mask, output=self.output, reference=reference
        )
