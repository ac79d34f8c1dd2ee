"""Repair the frames that are slices of a volume, all at once."""

import time
from collections.abc import Sequence

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.volumes import restore_volume
from inpaint_cli.files.picture import Picture
from inpaint_cli.methods import METHODS
from inpaint_cli.pipeline.channels import with_fill
from inpaint_cli.pipeline.find import BandDamage, Found
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.runtime import note, stage


def repair_volumes(founds: Sequence[Found], repairer: Repairer) -> list[Repaired]:
    """``founds`` has all the frames of a file."""
    if repairer.fill_options:
        names = " and ".join(f"--{name}" for name in repairer.fill_options)
        note(f"a volume is filled without {names}")
    volumes = list(dict.fromkeys(found.frame.volume for found in founds if found.frame.volume))
    results = {}
    for index, (frames, spacing) in enumerate(volumes):
        started, slices = time.perf_counter(), [founds[at] for at in frames]
        with stage(1 / (len(volumes) - index)):
            voxels = restore_volume(
                [found.frame.picture.pixels for found in slices],
                [found.damage for found in slices],
                METHODS[repairer.method],
                repairer.options,
                spacing,
            )
        seconds = (time.perf_counter() - started) / len(slices)
        for at, found, pixels in zip(frames, slices, voxels, strict=True):
            results[at] = Repaired(found, _slice(found, pixels), seconds=seconds)
    return [results[at] for at in range(len(founds))]


def _slice(found: Found, pixels: Array) -> Picture:
    """Each band takes new values only in its own holes."""
    page, damage = found.frame.picture, found.damage
    for bands, own in damage.groups if isinstance(damage, BandDamage) else ():
        pixels[..., bands] = np.where(own.holes[..., None], pixels, page.pixels)[..., bands]
    pixels[..., damage.spared] = page.pixels[..., damage.spared]
    if found.make_opaque:
        pixels[damage.holes, page.alpha] = page.white
    return with_fill(page, pixels, damage)
