"""A mask for each frame of a sequence, from a video or a folder. They are read as they are due."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

from inpaint_cli import files
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.formats import BY_EXTENSION, extension_of
from inpaint_cli.files.names import natural_key
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.files.video import open_video
from inpaint_cli.masks.mask_file import MaskFile, blaming


@dataclass(frozen=True)
class FrameMasks(MaskFile):
    """It holds no pages."""

    def pictures(self) -> Iterator[Picture]:
        if not os.path.isdir(self.path):
            with blaming(self.role, self.path):
                yield from (frame.picture() for frame in open_video(self.path))
            return
        for path in _frames_in(self.path):
            with blaming(self.role, path):
                yield pages_proper(files.read(path).pages)[0]

    def loaded(self) -> MaskFile:
        return MaskFile(self.role, self.path, list(self.pictures()))


def is_for_all(file: MaskFile | None) -> bool:
    return file is None or (len(file.pages) == 1 and not isinstance(file, FrameMasks))


def one_by_one(file: MaskFile | None) -> Iterator[MaskFile | None]:
    """The mask of each frame in turn. Asking for one too many is an error."""
    if file is None or is_for_all(file):
        yield from repeat(file)
        return
    count = 0
    for page in file.pictures() if isinstance(file, FrameMasks) else file.pages:
        count += 1
        yield MaskFile(file.role, file.path, [page])
    raise InpaintError(
        f"{file.role} {file.path} has {count} frames, and the sequence has more; "
        "give one for all, or one for each"
    )


def digest_of(path: str) -> bytes:
    """Of a file that may be too large to hold, or of the frames in a folder."""
    if os.path.isdir(path):
        return hashlib.sha256(b"".join(map(digest_of, _frames_in(path)))).digest()
    digest = hashlib.sha256()
    with files.opened(path) as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _frames_in(folder: str) -> list[str]:
    names = (name for name in os.listdir(folder) if extension_of(name) in BY_EXTENSION)
    return [os.path.join(folder, name) for name in sorted(names, key=natural_key) if name[0] != "."]
