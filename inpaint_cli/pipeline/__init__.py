"""The one road of every picture: load, find, repair, save.

``load(paths, options).frames()`` gives a `Frame` for each page. A `Finder` turns each into a
`Found`, a `Repairer` turns that into a `Repaired`, and `save` writes them. Each stage is an
iterator over the one before, so a stage may look at neighbouring frames, and holds no more of
them than it needs.
"""

from collections.abc import Callable, Iterable, Iterator

from inpaint_cli.errors import InpaintError
from inpaint_cli.pipeline.find import Finder
from inpaint_cli.pipeline.load import Frame, Source
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.save import save
from inpaint_cli.pipeline.scores import Figures
from inpaint_cli.runtime import note
from inpaint_cli.sequences.frames import peek

#: A note lists this many blank planes. A radio cube may have hundreds.
MOST_NAMED = 20


def stages_for(
    frames: Iterable[Frame], finder: Finder, repairer: Repairer
) -> tuple[Iterator[Frame], Finder, Repairer]:
    """The frames of a sequence get stages that look at their neighbours."""
    first, frames = peek(frames)
    if first and first.footage:
        from inpaint_cli.pipeline.sequences import for_sequence

        finder, repairer = for_sequence(first, finder, repairer)
    return frames, finder, repairer


def repaired(frames: Iterable[Frame], finder: Finder, repairer: Repairer) -> Iterator[Repaired]:
    """The middle of the road, which is all that an array needs."""
    frames, finder, repairer = stages_for(frames, finder, repairer)
    is_damaged, blank, count = False, [], 0
    for count, result in enumerate(repairer.repair(finder.find(frames)), 1):
        if result.picture.changed is not None:
            is_damaged = True
        elif result.found.damage.missing.all() and result.found.damage.holes.any():
            blank.append(count)
        yield result
    if blank and len(blank) == count:
        raise InpaintError(
            "every pixel is NaN or nodata, so there is nothing to fill from; check its source"
        )
    if blank:
        named = ", ".join(map(str, blank[:MOST_NAMED])) + " and more" * (len(blank) > MOST_NAMED)
        note(
            f"of its {count} planes, these have no values and stay blank: {named} "
            "(counting from 1); --volume fills a stack's planes from their neighbours"
        )
    elif not is_damaged and finder.nothing_found:
        note(finder.nothing_found)


def process(
    source: Source,
    finder: Finder,
    repairer: Repairer,
    output: str,
    watch: Callable[[Repaired], object] = lambda _: None,
) -> Figures:
    """Take a loaded file to its output. ``watch`` sees each frame on its way there."""

    if source.is_video:
        from inpaint_cli.pipeline.video import around_marks

        source, finder = around_marks(source, finder, repairer)

    def watched() -> Iterator[Repaired]:
        for result in repaired(source.frames(), finder, repairer):
            watch(result)
            yield result

    return save(source, watched(), output)
