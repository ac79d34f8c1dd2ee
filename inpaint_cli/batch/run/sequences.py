"""Run the jobs of a folder of frames together. Each frame still has its own file and its row."""

import copy
import hashlib
import heapq
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.plan.sequences import sequences_of, with_neighbours
from inpaint_cli.batch.results.fingerprints import digests_of
from inpaint_cli.batch.run.worker_pool import Results, Runner
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import PipelineTask
from inpaint_cli.errors import InpaintError
from inpaint_cli.masks.frame_masks import is_for_all, one_by_one
from inpaint_cli.masks.mask_file import MaskFile
from inpaint_cli.pipeline import stages_for
from inpaint_cli.pipeline.find import Found, MaskFinder
from inpaint_cli.pipeline.load import Footage, Frame, Source, shared_companion
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.sequences import borrows_from_neighbours, searches
from inpaint_cli.runtime import Note, note, running, streamed
from inpaint_cli.sequences import cleaning, filling
from inpaint_cli.sequences.frames import alongside, peek

#: A report shows at least so many of a sequence's frames: those with the largest repairs.
MOST_SHOWN = 12
#: So many files are decoded at once, and as many are encoded.
FILES_AT_ONCE = 4


def as_sequences(jobs: Sequence[Job]) -> tuple[list[Job], list[list[int]]]:
    """The jobs with fingerprints that cover their neighbours, and each sequence's positions."""
    jobs, task = list(jobs), jobs[0].task
    if not isinstance(task, PipelineTask) or not hasattr(task, "finder") or _reach(jobs) == (0, 0):
        return jobs, []
    sequences = sequences_of([job.pair for job in jobs])
    for positions in sequences:
        pairs = [jobs[index].pair for index in positions]
        marked = with_neighbours(
            pairs, list(map(_digest, pairs)), *_reach([jobs[index] for index in positions])
        )
        for index, pair in zip(positions, marked, strict=True):
            jobs[index] = replace(jobs[index], pair=pair)
    return jobs, sequences


def run_sequences(
    sequences: Sequence[Sequence[Job]], jobs: Sequence[Job], threads: int, run_apart: Runner
) -> Results:
    """Do the ``jobs``, which need not be all the frames. What is no frame is left to the runner."""
    due = {job.output: (index, job) for index, job in enumerate(jobs)}
    for frames in sequences:
        for job in frames:
            # A preview of a finished frame would cost the work on its neighbours.
            if job.output in due and (done := due[job.output][1].done):
                yield due.pop(job.output)[0], done
        results = streamed(
            lambda each: (each[0], each[1].run()), _ready(frames, due), FILES_AT_ONCE
        )
        while True:
            with running(threads):  # The grant must not stay open while the caller has control.
                result = next(results, None)
            if result is None:
                break
            yield result
    rest = list(due.values())
    with closing(run_apart([job for _, job in rest])) as others:
        yield from ((rest[at][0], row) for at, row in others)


class _Loaded(NamedTuple):
    job: Job
    source: Source
    frame: Frame
    notes: list[Note]


@dataclass(frozen=True)
class _Done(Repairer):
    """Stands in for both middle stages of a frame that has been through them."""

    result: Repaired | None = None
    notes: Sequence[Note] = ()
    #: A clean frame is nothing to remark on.
    nothing_found = ""

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        return iter(())

    def repair(self, found: Iterable[Found]) -> Iterator[Repaired]:
        for text, level in self.notes:
            note(text, level)
        yield from filter(None, [self.result])


def _ready(frames: Sequence[Job], due: dict[str, tuple[int, Job]]) -> Iterator[tuple[int, Job]]:
    """Take from ``due`` the jobs of these frames, each when only its saving is left."""
    largest: list[int] = []
    try:
        for span in _spans(frames, [at for at, job in enumerate(frames) if job.output in due]):
            for loaded, result, _ in alongside(_loaded(frames, span), partial(_mended, frames[0])):
                if loaded.job.output in due:
                    index, job = due.pop(loaded.job.output)
                    task: Any = copy.copy(job.task)
                    task.finder = task.repairer = _Done("", {}, {}, result, loaded.notes)
                    task.loaded = loaded.source
                    if task.previewer and not _is_among_largest(result, largest):
                        task.previewer = None
                    yield index, replace(job, task=task)
    except Exception as error:  # The frames that are left cannot be done without their neighbours.
        is_expected = isinstance(error, InpaintError | MemoryError)
        problem = str(error) if is_expected else f"internal error, {error!r}; please report it"
        for index, job in [due.pop(each.output) for each in frames if each.output in due]:
            yield index, replace(job, pair=replace(job.pair, problem=problem or "out of memory"))


def _spans(frames: Sequence[Job], wanted: list[int]) -> list[range]:
    """The runs of frames that those which are wanted depend on."""
    before, after = _reach(frames)
    spans: list[range] = []
    for at in wanted:
        start = 0 if before is None else max(at - before, 0)
        start = spans.pop().start if spans and start <= spans[-1].stop else start
        spans.append(range(start, min(at + after + 1, len(frames))))
    return spans


def _reach(frames: Sequence[Job]) -> tuple[int | None, int]:
    """How many earlier and later frames a result depends on. None stands for all."""
    task = _task_of(frames[0])
    own = cleaning.REACH if searches(task.finder) else 0
    if (own and not _is_marked(frames)) or not borrows_from_neighbours(task.repairer):
        return own, own
    return None, own + filling.REACH


def _loaded(frames: Sequence[Job], span: range) -> Iterator[_Loaded]:
    """Those that can be loaded and have one page. The others are left to run by themselves."""
    task, footage = _task_of(frames[0]), Footage(is_marked=_is_marked(frames))
    shared = None
    if len({job.pair.mask for job in frames}) == 1:
        shared, _ = shared_companion("mask", frames[0].pair.mask, task.files.max_pixels)

    def load(item: tuple[int, MaskFile | None]) -> _Loaded | None:
        job, mask = frames[item[0]], item[1]
        with suppress(InpaintError), running() as notes:
            source = replace(job.pair, mask="" if mask else job.pair.mask).load(task.files)
            if mask:
                source = replace(source, mask=mask, digests=digests_of(job.pair))
            if (frame := next(source.frames())).count == 1:
                _check_masks(task, frame)
                frame = replace(frame, index=item[0], count=len(frames), footage=footage)
                return _Loaded(job, source, frame, notes)
        return None

    masks = islice(one_by_one(None if is_for_all(shared) else shared), span.start, None)
    return filter(None, streamed(load, zip(span, masks, strict=False), FILES_AT_ONCE))


def _check_masks(task: PipelineTask, frame: Frame) -> None:
    """A mask that does not fit must fail its own frame, and not the whole sequence."""
    if searches(task.finder):
        MaskFinder().find_in(frame)
    else:
        list(task.finder.find([frame]))


def _mended(job: Job, loaded: Iterator[_Loaded]) -> Iterator[Repaired]:
    task = _task_of(job)
    frames, finder, repairer = stages_for(
        (each.frame for each in loaded), task.finder, task.repairer
    )
    first, frames = peek(frames)
    return repairer.repair(finder.find(frames)) if first else iter(())


def _is_among_largest(result: Repaired, largest: list[int]) -> bool:
    """Whether it is so far. ``largest`` is a heap of the areas of those that are."""
    area = int(np.count_nonzero(result.found.regions.marked))
    if len(largest) < MOST_SHOWN:
        heapq.heappush(largest, area)
        return True
    return heapq.heappushpop(largest, area) < area


def _task_of(job: Job) -> PipelineTask:
    assert isinstance(job.task, PipelineTask)
    return job.task


def _is_marked(frames: Sequence[Job]) -> bool:
    return any(job.pair.mask or job.pair.edits for job in frames)


def _digest(pair: Pair) -> bytes:
    try:
        return hashlib.sha256(b" ".join(digests_of(pair))).digest()
    except (OSError, InpaintError):
        return b""
