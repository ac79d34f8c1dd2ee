"""A picture that comes with another: its mask, or the scanner's infrared picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import Document
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.volumes import Volume
from inpaint_cli.masks.drawings import Drawing
from inpaint_cli.masks.polarity import polarity


@contextmanager
def blaming(role: str, path: str) -> Iterator[None]:
    """Say which of a picture's companion files an error is about."""
    try:
        yield
    except InpaintError as error:
        raise InpaintError(f"{role} {path}: {error}") from None


@dataclass(frozen=True)
class MaskFile:
    """A decoded mask. One page serves all pages of a picture; several pair up with them."""

    role: str
    path: str
    pages: list[Picture]

    @cached_property
    def drawings(self) -> list[Drawing]:
        with blaming(self.role, self.path):
            return [Drawing.of(page) for page in self.pages]

    def polarity(self, drawing: Drawing, white: Mask, page: Picture) -> str:
        """The colour of the damage in one of its drawings, whose ``white`` lies over the page."""
        return polarity(white, drawing.stated, page.pixels)

    def loaded(self) -> "MaskFile":
        """With all its pages in memory."""
        return self

    def placed_on(self, document: Document, path: str) -> "MaskFile":
        """The mask of that very picture. Only one made of shapes depends on it."""
        return self

    def page_for(self, index: int, count: int) -> int:
        if len(self.pages) not in (1, count):
            raise InpaintError(
                f"{self.role} {self.path} has {len(self.pages)} pages and the picture {count}; "
                "give it one page, or one for each"
            )
        return index % len(self.pages)


class MaskArray(MaskFile):
    """A mask that is in memory already, so that nothing about it has to be guessed."""

    def __init__(self, role: str, *masks: Mask, path: str = "array") -> None:
        super().__init__(role, path, [Picture.of(mask) for mask in masks])

    @cached_property
    def drawings(self) -> list[Drawing]:
        return [Drawing(page.pixels[..., 0], "white") for page in self.pages]


@dataclass(frozen=True)
class VolumeMask(MaskFile):
    """A mask with a page for each slice. It is read as a whole, since a slice may be all damage."""

    #: Each frame's page.
    order: tuple[int, ...]

    @cached_property
    def _whole(self) -> Drawing:
        with blaming(self.role, self.path):
            if len({page.pixels.shape for page in self.pages}) > 1:
                raise InpaintError("its pages differ in size; give a mask of the volume's size")
            pixels = np.concatenate([page.pixels for page in self.pages])
            return Drawing.of(replace(self.pages[0], pixels=pixels))

    @cached_property
    def drawings(self) -> list[Drawing]:
        white, tones, count = self._whole.white, self._whole.tones, len(self.pages)
        # A slice of one tone has no soft strokes to follow.
        parts = [None] * count if tones is None else np.split(tones, count)
        soft = [own if own is not None and own.min() < own.max() else None for own in parts]
        return [Drawing(own, None, soft[at]) for at, own in enumerate(np.split(white, count))]

    @cached_property
    def _polarity(self) -> str:
        white = self._whole.white
        return polarity(white, self._whole.stated, np.broadcast_to(0, (*white.shape, 1)))

    def polarity(self, drawing: Drawing, white: Mask, page: Picture) -> str:
        return self._polarity

    def page_for(self, index: int, count: int) -> int:
        return self.order[index]


def over_volumes(mask: MaskFile | None, volumes: list[Volume]) -> MaskFile | None:
    """A mask may have a page for each frame, or for each slice, and then serves all volumes."""
    if mask is None or not volumes or len(mask.pages) == 1:
        return mask
    slices = {frame: at for volume in volumes for at, frame in enumerate(volume.frames)}
    if all(len(volume.frames) == len(mask.pages) for volume in volumes):
        order = [slices[frame] for frame in range(len(slices))]
    else:
        order = [mask.page_for(frame, len(slices)) for frame in range(len(slices))]
    return VolumeMask(mask.role, mask.path, mask.pages, tuple(order))
