"""Where workers leave their previews for a page, so that none has to travel with a row."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inpaint_cli.files.atomic import write_atomically


@dataclass(frozen=True)
class Shelf:
    """A hidden folder with one piece of JSON for each fingerprint."""

    folder: str

    @classmethod
    def inside(cls, folder: str) -> "Shelf":
        return cls(os.path.abspath(os.path.join(folder, f".previews-{os.urandom(4).hex()}")))

    def put(self, fingerprint: str, previews: object) -> None:
        write_atomically(os.path.join(self.folder, fingerprint), [json.dumps(previews).encode()])

    def get(self, fingerprint: str) -> Any:
        return json.loads(Path(self.folder, fingerprint).read_bytes())

    @contextmanager
    def used_for(self, *pages: str) -> Iterator[None]:
        """Clear it afterwards. An interrupt removes the pages, which are an earlier run's."""
        try:
            yield
        except KeyboardInterrupt:
            for page in pages:
                Path(page).unlink(missing_ok=True)
            raise
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)
