"""Sort an OpenEXR part's channels into pictures."""

import re
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask

#: Cryptomatte stores the hashes of objects' names as floats.
_HASHES = re.compile(r"(?i)crypto\w*\d\d\.")
_DEPTH = re.compile(r"(?i)(^|\.)(z|zback|depth)(\.|$)")


class Layer(NamedTuple):
    """Channels that are filled together: colours, with alpha last if they have any."""

    part: int
    names: tuple[str, ...]

    @property
    def is_depth(self) -> bool:
        """Whether infinity means "nothing there" in it, and is no damage."""
        return len(self.names) == 1 and bool(_DEPTH.search(self.names[0]))


def holds_labels(name: str, samples: Array) -> bool:
    return samples.dtype.kind == "u" or bool(_HASHES.search(name))


def layers_of(part: int, channels: dict[str, Array]) -> list[Layer]:
    """The main picture comes first. A channel that is no colour stands alone."""
    left, found = dict(channels), []
    prefixes = {name[: name.rfind(".") + 1] for name in channels}
    for prefix in sorted(prefixes, key=lambda p: (p != "", "combined" not in p.lower(), p)):
        for letters in ("RGBA", "RGB", "rgba", "rgb", "YA", "Y"):
            names = tuple(prefix + letter for letter in letters)
            if all(name in left and not holds_labels(name, left[name]) for name in names):
                found.append(Layer(part, names))
                left = {name: left[name] for name in left if name not in names}
    rest = sorted(left, key=lambda name: holds_labels(name, left[name]))
    return found + [Layer(part, (name,)) for name in rest]


def nearest_labels(labels: Array, changed: Mask) -> Array:
    """A blend of two labels names some third thing, so each filled pixel takes the closest."""
    from scipy.ndimage import distance_transform_edt

    sources = distance_transform_edt(changed, return_distances=False, return_indices=True)
    return np.asarray(labels[tuple(sources)])
