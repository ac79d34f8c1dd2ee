"""A picture that comes with another: its mask, or the scanner's infrared picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.drawings import Shape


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
    def shapes(self) -> list[Shape]:
        with blaming(self.role, self.path):
            return [Shape.of(page) for page in self.pages]

    def page_for(self, index: int, count: int) -> int:
        if len(self.pages) not in (1, count):
            raise InpaintError(
                f"{self.role} {self.path} has {len(self.pages)} pages and the picture {count}; "
                "give it one page, or one for each"
            )
        return index % len(self.pages)


class MaskArray(MaskFile):
    """A mask that is in memory already, so that nothing about it has to be guessed."""

    def __init__(self, role: str, mask: Mask) -> None:
        super().__init__(role, "array", [Picture.of(mask)])

    @cached_property
    def shapes(self) -> list[Shape]:
        return [Shape(self.pages[0].pixels[..., 0], "white")]
