"""The task of every method's subcommand."""

import json
import os
from dataclasses import replace
from functools import partial

from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import counted, file_digest, fingerprint
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.restore import EMPTY_MASK, restore
from inpaint_cli.files.picture import Picture
from inpaint_cli.methods import METHODS
from inpaint_cli.options import Options
from inpaint_cli.restoration.file import Handling, Outcome, restore_file
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import note


def settings_of(name: str, options: Options, handling: Handling) -> str:
    """All that a result depends on, besides its files. Limits and checks do not change it."""
    shared = counted(replace(handling, max_pixels=0, verify=None))
    return json.dumps([name, options, shared], sort_keys=True)


def record(row: Row, pair: Pair, outcome: Outcome) -> None:
    for column, figure in outcome.figures.items():
        setattr(row, column, figure)
    row.reference = pair.reference or "input"


class Restore(Task):
    def __init__(
        self, method: str, options: Options, handling: Handling, fill_options: Options | None = None
    ) -> None:
        """``fill_options`` go to the engine. Leave out those at their defaults."""
        self.name, self.cost, self.handling = method, METHODS[method].cost, handling
        self.fill_options = dict(fill_options or {})
        self.params = json.dumps({**options, **self.fill_options})
        # An option that names a file counts by its content, and must be found from any folder.
        paths = METHODS[method].file_options(options)
        self.options = {**options, **{name: os.path.abspath(paths[name]) for name in paths}}
        contents = {name: file_digest(path).hex() for name, path in paths.items()}
        self.settings = settings_of(method, {**options, **contents, **self.fill_options}, handling)

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        self.restore_pair(pair, output, row)

    def restore_pair(self, pair: Pair, output: str, row: Row) -> tuple[Sources, Damage, Picture]:
        """Do the job. Returns its sources, and the damage and the result of its first page."""
        sources, method = pair.load(self.handling.max_pixels), METHODS[self.name]
        damages = sources.damage(self.handling.masks)
        if not any(damage.holes.any() for damage in damages):
            note(EMPTY_MASK)
        method.footprint(self.options)  # Loading the method is not part of its time.
        fill = partial(restore, method=method, options=self.options, **self.fill_options)
        outcome = restore_file(sources, damages, fill, output, self.handling)
        record(row, pair, outcome)
        row.fingerprint = fingerprint(self.settings, sources.digests)
        return sources, damages[0], outcome.pages[0]
