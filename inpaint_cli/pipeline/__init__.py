"""The one road of every picture: load, find, repair, save.

``load(paths, options).frames()`` gives a `Frame` for each page. A `Finder` turns each into a
`Found`, a `Repairer` turns that into a `Repaired`, and `save` writes them. Each stage is an
iterator over the one before, so a stage may look at neighbouring frames, and holds no more of
them than it needs.
"""

from collections.abc import Callable, Iterable, Iterator

from inpaint_cli.pipeline.find import Finder
from inpaint_cli.pipeline.load import Frame, Source
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.save import save
from inpaint_cli.pipeline.scores import Figures
from inpaint_cli.runtime import note


def repaired(frames: Iterable[Frame], finder: Finder, repairer: Repairer) -> Iterator[Repaired]:
    """The middle of the road, which is all that an array needs."""
    is_damaged = False
    for result in repairer.repair(finder.find(frames)):
        is_damaged |= result.picture.changed is not None
        yield result
    if not is_damaged:
        note(finder.nothing_found)


def process(
    source: Source,
    finder: Finder,
    repairer: Repairer,
    output: str,
    watch: Callable[[Repaired], object] = lambda _: None,
) -> Figures:
    """Take a loaded file to its output. ``watch`` sees each frame on its way there."""

    def watched() -> Iterator[Repaired]:
        for result in repaired(source.frames(), finder, repairer):
            watch(result)
            yield result

    return save(source, watched(), output)
