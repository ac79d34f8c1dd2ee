"""The overviews and masks that GDAL keeps in TIFFs beside a picture, and not within it."""

import os
from dataclasses import dataclass, replace

from inpaint_cli import files
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.sidecars import OVERVIEWS, PICTURES
from inpaint_cli.runtime import Level, note


@dataclass(frozen=True)
class GdalSidecars:
    #: By suffix. Their pictures have their roles, and count on from the main file's own.
    documents: dict[str, files.Document]

    @classmethod
    def load(cls, path: str, pages: list[Picture], max_pixels: int) -> "GdalSidecars":
        documents, known = {}, list(pages)
        # GDAL knows no orientation, so these would not lie over a picture that is turned.
        for suffix in PICTURES if path != files.PIPE and pages[0].orientation == 1 else ():
            if not os.access(path + suffix, os.F_OK):
                continue
            try:
                document = files.read(path + suffix, max_pixels)
            except InpaintError as error:
                note(f"{path + suffix} was left out: {error}", Level.WARNING)
                continue
            first = len(known)
            for picture in document.pages:
                known.append(_placed(picture, suffix, known))
            documents[suffix] = replace(document, pages=known[first:])
        return cls(documents)

    @property
    def pictures(self) -> list[Picture]:
        return [picture for document in self.documents.values() for picture in document.pages]

    def write(self, output: str, pictures: list[Picture], verify: bool) -> None:
        """``pictures`` are the restored ones in place of `pictures`."""
        for suffix, document in self.documents.items():
            own, pictures = pictures[: len(document.pages)], pictures[len(document.pages) :]
            pages = [replace(picture, role="page", parent=None) for picture in own]
            files.write(output + suffix, replace(document, pages=pages), verify=verify)

    def remove_stale(self, output: str) -> None:
        """Those of an earlier output would be shown in place of the new one."""
        for suffix in PICTURES:
            if suffix not in self.documents and os.access(output + suffix, os.F_OK):
                os.remove(output + suffix)
                note(f"{output + suffix} was made from the earlier output, and was removed")


def _placed(picture: Picture, suffix: str, known: list[Picture]) -> Picture:
    if suffix == OVERVIEWS and picture.role != "mask":
        return replace(picture.with_nodata_of(known[0]), role="overview", parent=0)
    shown = (at for at, other in enumerate(known) if other.role in ("page", "overview"))
    owner = next((at for at in shown if known[at].size == picture.size), None)
    return replace(picture, role="other" if owner is None else "mask", parent=owner)
