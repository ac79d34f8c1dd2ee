"""Load and save a video, which passes through the stages without ever being held whole."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from inpaint_cli import files
from inpaint_cli.edits.storage import EditFiles, digest_of_edits
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import sidecars
from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.video import CONTAINERS, open_video
from inpaint_cli.files.video.frame import WHOLE, Box, VideoFrame
from inpaint_cli.masks.frame_masks import digest_of, is_for_all, one_by_one
from inpaint_cli.masks.mask_file import MaskArray, MaskFile
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.pipeline.find import Finder, MaskFinder
from inpaint_cli.pipeline.gdal_sidecars import GdalSidecars
from inpaint_cli.pipeline.load import FileOptions, Footage, Frame, Paths, Source, shared_companion
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.scores import Figures, Scores
from inpaint_cli.pipeline.sequences import borrows_from_neighbours
from inpaint_cli.runtime import Level, note
from inpaint_cli.sequences.frames import margin_of

if TYPE_CHECKING:
    from inpaint_cli.files.video.reading import Video

#: A part of the frames starts on multiples of this, which keeps fields and colour samples in step.
ALIGN = 8
#: The orientations of EXIF from this one on exchange rows and columns.
TRANSPOSED = 5


@dataclass(frozen=True)
class VideoSource(Source):
    """Its `document` holds only the first frame."""

    video: "Video"
    #: The undamaged video, or its frames.
    original: MaskFile | None
    #: The part of each frame that the stages see.
    box: Box = WHOLE

    is_video = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.document.pages[0].pixels.shape[:2]

    def frames(self) -> Iterator[Frame]:
        layout, count = self.video.first.layout, self.video.length
        is_turned = layout.orientation >= TRANSPOSED
        footage = Footage(
            is_video=True,
            field_axis=int(is_turned) if layout.interlaced else None,
            subsampling=(layout.subsampling[is_turned], layout.subsampling[not is_turned]),
            margin=margin_of(self.shape),
        )
        companions = [one_by_one(each) for each in (self.mask, self.exclude, self.original)]
        stem, (height, width) = self.paths.edits, self.shape
        edits = EditFiles(stem).read((height, width)).for_video() if stem else None
        for index, frame in enumerate(self.video):
            picture = self.seen(frame).picture(self.box)
            mask, exclude, original = (self._squeezed(next(each)) for each in companions)
            reference = _checked(original, picture) if original else None
            yield Frame(
                picture,
                index,
                count,
                mask,
                exclude,
                reference=reference,
                footage=footage,
                edits=edits,
            )
        for file, rest in zip((self.mask, self.exclude), companions, strict=False):
            if file and not is_for_all(file) and _has_more(rest):
                note(f"{file.role} {file.path} has more frames than the video", Level.WARNING)

    def seen(self, frame: VideoFrame) -> VideoFrame:
        """Once the marks are known, no option needs the true tones, and none has to be cut off."""
        return frame if self.box == WHOLE else frame.unstretched()

    def _squeezed(self, file: MaskFile | None) -> MaskFile | None:
        """A mask that was drawn on a still of a video with oblong pixels, in the video's own."""
        if file is None or self.video.pixel_aspect == 1 or self.box != WHOLE:
            return file
        page, axis = file.pages[0], int(self.video.first.layout.orientation < TRANSPOSED)
        theirs, ours = page.pixels.shape[:2], self.shape
        proportion = theirs[axis] / theirs[1 - axis] / (ours[axis] / ours[1 - axis])
        if theirs == ours or not math.isclose(proportion, self.video.pixel_aspect, rel_tol=0.01):
            return file
        rows, columns = (
            ((np.arange(side) + 0.5) * given / side).astype(int)
            for side, given in zip(ours, theirs, strict=True)
        )
        return MaskFile(file.role, file.path, [replace(page, pixels=page.pixels[rows][:, columns])])


def load_video(paths: Paths, options: FileOptions) -> VideoSource:
    video = open_video(paths.image)
    if (pixels := video.first.planes[0].size) > options.max_pixels:
        raise InpaintError(
            f"each frame has {pixels:,} pixels, over the limit of {options.max_pixels:,}; "
            "raise --max-pixels if that is right"
        )
    if paths.infrared:
        raise InpaintError("a video has no infrared picture; give --infrared off")
    roles = {"mask": paths.mask, "reference": paths.reference, paths.exclude_role: paths.exclude}
    (mask, original, exclude), (marks, *digests) = zip(
        *(shared_companion(role, path, options.max_pixels) for role, path in roles.items()),
        strict=True,
    )
    marks += digest_of_edits(paths.edits)
    document = files.Document(BY_EXTENSION["png"], [video.first.picture()])
    mask, exclude = (own and own.placed_on(document, paths.image) for own in (mask, exclude))
    return VideoSource(
        paths,
        options,
        document,
        GdalSidecars.load(files.PIPE, document.pages, options.max_pixels),
        mask,
        None,
        exclude,
        None,
        (sidecars.digest_with(paths.image, digest_of(paths.image)), marks, *digests, b""),
        video,
        original,
    )


def around_marks(source: Source, finder: Finder, repairer: Repairer) -> tuple[Source, Finder]:
    """Where all frames have the same marks, only the part around those has to be looked at."""
    assert isinstance(source, VideoSource)
    is_fixed = isinstance(finder, MaskFinder) and not finder.options.reads_pixels(source.mask)
    if not (is_fixed and is_for_all(source.mask) and is_for_all(source.exclude)):
        return source, finder
    is_scored = source.original or source.options.ssim
    if is_scored or source.paths.edits or not borrows_from_neighbours(repairer):
        return source, finder
    damage = next(finder.find(source.frames())).damage
    if not damage.holes.any():
        return source, finder
    around = bounds(damage.holes, margin_of(source.shape))
    rows, columns = (slice(side.start // ALIGN * ALIGN, side.stop) for side in around)
    mask = MaskArray("mask", damage.holes[rows, columns].copy())
    exclude = MaskArray("exclusion mask", damage.missing[rows, columns].copy())
    return replace(source, mask=mask, exclude=exclude, box=(rows, columns)), MaskFinder()


def save_video(source: VideoSource, results: Iterable[Repaired], output: str) -> Figures:
    options, scores = source.options, Scores(source.options.ssim)
    if options.format and options.format not in CONTAINERS:
        raise InpaintError(f"a video cannot be written as .{options.format}; write .mp4 or .mkv")

    def mended() -> Iterator[VideoFrame]:
        # Decoding the frames again costs less than holding them while the stages read ahead.
        for result, frame in zip(results, source.video, strict=True):
            scores.add(result)
            picture = result.picture
            if picture.changed is not None:
                frame = source.seen(frame).with_pixels(picture.pixels, picture.changed, source.box)
            yield frame

    is_replacement = os.access(output, os.F_OK)
    source.video.write(
        output, mended(), extension=options.format, codec=options.codec, quality=options.quality
    )
    if output != files.PIPE and os.path.isfile(output):
        sidecars.follow(source.paths.image, output, True, is_replacement)
    return scores.figures() if source.box == WHOLE else _of_whole(scores.figures(), source.shape)


def _of_whole(figures: Figures, shape: tuple[int, ...]) -> Figures:
    """The figures of whole frames, from those of the part in which they changed."""
    share = (figures["height"] or 0) * (figures["width"] or 0) / math.prod(shape)
    whole: Figures = {**figures, "height": shape[0], "width": shape[1], "snr_db": None}
    for name in ("missing_fraction", "mse"):
        whole[name] = (figures[name] or 0) * share
    whole["psnr_db"] = (figures["psnr_db"] or 0) - 10 * math.log10(share)
    return whole


def _checked(original: MaskFile, picture: Picture) -> Picture:
    page = original.pages[0]
    if page.colours.shape != picture.colours.shape:
        raise InpaintError(
            f"the video is {picture.size} {picture.colour} but its reference {original.path} is "
            f"{page.size} {page.colour}; give the undamaged original of this very video"
        )
    return page


def _has_more(masks: Iterator[MaskFile | None]) -> bool:
    try:
        return next(masks) is not None
    except InpaintError:
        return False
