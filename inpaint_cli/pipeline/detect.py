"""The second stage for a scan, which comes with no mask: the detector finds its damage."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.search import SEARCH_OPTIONS, search
from inpaint_cli.edits.steps import Action, Edits
from inpaint_cli.engine.damage import Growth, assess
from inpaint_cli.engine.restore import FILL_OPTIONS
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.display import Tones, to_rgb
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers.model import can_bear_layer
from inpaint_cli.layers.shadows import shadow_regions
from inpaint_cli.masks.options import MASK_OPTIONS, MaskOptions
from inpaint_cli.masks.regions import Regions
from inpaint_cli.methods import METHODS
from inpaint_cli.options import About, Option, Options, chosen
from inpaint_cli.pipeline.find import Found, damage_of
from inpaint_cli.pipeline.infrared_band import infrared_band
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.runtime import Level, note, stage

#: All the options of a search, but for its companion files.
DETECT_OPTIONS = {**SEARCH_OPTIONS, "grow": MASK_OPTIONS["grow"]}
DETECT = Option(
    "detect", bool, (), True, About("Look for damage. Without, only the mask and the edits count.")
)
#: The options with which ``clean`` fills: those of ``auto``, and grain unless it is declined.
SCAN_FILL_OPTIONS = {
    **METHODS["auto"].options,
    "grain": replace(FILL_OPTIONS["grain"], default=1.0),
}
#: Even a badly cracked print seldom has to be filled on this share of its pixels.
MORE_THAN_DUST = 0.1
#: The search's rough share of the time that cleaning takes, for the progress bar.
SEARCH_SHARE = 0.6


@dataclass(frozen=True)
class ScanFinder:
    #: Those of `search`, already checked.
    options: Options
    grow: Growth = 0
    #: ``auto``, ``off``, or ``given`` if the user named the infrared picture.
    infrared: str = "auto"
    #: False leaves only what the mask and the edits mark.
    detect: bool = True

    nothing_found = "no damage was found, so the picture is unchanged"

    @classmethod
    def of(cls, arguments: Options) -> "ScanFinder":
        """From `DETECT_OPTIONS` and ``infrared``, among any other arguments."""
        options, infrared = chosen(DETECT_OPTIONS, arguments), arguments.get("infrared")
        grow = options.pop("grow")
        is_word = isinstance(infrared, str) and infrared in ("auto", "off")
        source = str(infrared) if is_word else "auto" if infrared is None else "given"
        return cls(options, grow, source, DETECT.check(arguments.get("detect", True)))

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        most = 0.0
        for frame in frames:
            started, (detect, sensitivity) = time.perf_counter(), self.settings_for(frame.edits)
            regions = Regions(np.zeros(frame.picture.pixels.shape[:2], bool))
            if detect:
                with stage(SEARCH_SHARE * frame.share):
                    regions = self.candidates(frame).taken(sensitivity)
            found = self.accept(frame, regions)
            # What the user marked is no cause for a warning.
            own = regions if frame.mask or (frame.edits and frame.edits.steps) else found.regions
            if not found.damage.missing.all():  # Neither is a plane without values.
                most = max(most, np.count_nonzero(own.opaque) / own.opaque.size)
            yield replace(found, seconds=time.perf_counter() - started)
        if most > MORE_THAN_DUST:
            note(
                f"{most:.0%} of it was marked, which may be more than damage; "
                "look at the marks, and try a lower --sensitivity or --no-scratches",
                Level.WARNING,
            )

    def settings_for(self, edits: Edits | None) -> tuple[bool, float]:
        """Whether to search a page, and the sensitivity. Its edits overrule the options."""
        detect, sensitivity = (edits.detect, edits.sensitivity) if edits else (None, None)
        return (
            self.detect if detect is None else detect,
            self.options["sensitivity"] if sensitivity is None else sensitivity,
        )

    def protected(self, frame: Frame) -> Mask | None:
        file, place = frame.exclude, (frame.index, frame.count)
        return MaskOptions().excluded(frame.picture, file, *place) if file else None

    def candidates(self, frame: Frame) -> Regions:
        """All that could be damage, with its scores. This is the slow step."""
        page, (_, sensitivity) = frame.picture, self.settings_for(frame.edits)
        options = {**self.options, "sensitivity": sensitivity}
        regions = search(_visible(page), infrared := self._infrared(frame), **options)
        # A camera's dust: film scanners have none, and in footage it would come and go.
        may_be_dusty = infrared is None and frame.footage is None and can_bear_layer(page)
        if may_be_dusty and not regions.in_graphic and options["polarity"] != "light":
            shadows = shadow_regions(page, options["max_size"])
            regions = regions.overlaid(shadows) if shadows else regions
        if page.colour == "CMYK":  # The amounts are those of its RGB copy.
            regions = replace(regions, see_through=None)
        if page.alpha is not None and page.alpha != infrared_band(page):
            regions = regions.reshaped(regions.opaque, page.pixels[..., page.alpha] != 0)
        return regions

    def accept(self, frame: Frame, regions: Regions) -> Found:
        """Take all these regions for damage, with the mask's and any NaN: grown, then amended by
        the edits, and less what is protected."""
        page, plain, opaque = frame.picture, MaskOptions(), regions.opaque
        if frame.mask:
            opaque = opaque | plain.drawn(page, frame.mask, frame.index, frame.count)
        opaque, barred = assess(page.pixels, opaque, grow=self.grow).holes, self.protected(frame)
        if frame.edits and frame.edits.steps:
            actions = frame.edits.actions()
            opaque, kept = opaque | (actions >= Action.MARK.value), actions == Action.KEEP.value
            barred = kept if barred is None else kept | barred
        regions = regions.reshaped(opaque, None if barred is None else ~barred)
        damage = damage_of(page, plain, regions.opaque, None, frame.hidden)
        band = infrared_band(page)
        # Even a NaN stays where it is protected.
        damage = replace(damage, holes=regions.opaque, spared=() if band is None else (band,))
        return Found(frame, regions, damage)

    def _infrared(self, frame: Frame) -> Array | None:
        """The scanner's infrared picture: a file of its own, a further band, or a further page."""
        page = frame.picture
        if file := frame.infrared:
            own = file.pages[file.page_for(frame.index, frame.count)]
            if own.size != page.size:
                raise InpaintError(
                    f"the scan is {page.size} but its infrared picture {file.path} is {own.size}; "
                    "give one of the same size, or add --infrared off"
                )
            if self.infrared == "auto":
                _say_guess(file.path)
            return own.pixels[..., infrared_band(own) or 0]
        if self.infrared == "off":
            return None
        if (band := infrared_band(page)) is not None:
            _say_guess("its last band")
            return page.pixels[..., band]
        for other in frame.companions.values():
            if other.role == "infrared" and other.size == page.size:
                _say_guess("a further page")
                return other.pixels[..., 0]
        return None


def scan_repairer(arguments: Options) -> Repairer:
    """From `SCAN_FILL_OPTIONS`, among any other arguments."""
    return Repairer.of("auto", chosen(SCAN_FILL_OPTIONS, arguments))


def _say_guess(what: str) -> None:
    note(f"{what} was taken for the scanner's infrared picture; if it is not, add --infrared off")


def _visible(page: Picture) -> Array:
    """One or three channels."""
    if page.colour == "CMYK":
        return to_rgb(page, Tones(0, page.white))
    is_colour = page.colour in ("RGB", "multi-band") and page.pixels.shape[2] >= 3
    return page.pixels[..., : 3 if is_colour else 1]
