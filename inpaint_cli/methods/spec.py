"""How a method describes itself.

A method is a module with two functions, and may have three more:

``fill(image, missing, *, option=default, ...)``
    ``image`` is a C×H×W float array that the method may overwrite, and ``missing`` an H×W mask
    with at least one pixel of each kind. The picture is scaled so that its values span about 1 and
    the mean of all its known pixels is 0. Missing pixels hold 0. The result has the same shape,
    and only its missing pixels are used. Each option is annotated with an `About`.

``footprint(options)``
    A `Footprint`, which tells the engine how much of the picture the method must see.

``settle(options)``
    Checks options against each other, and returns them with the derived defaults filled in.

``survey(pixels, missing, normalise, options)``
    Looks once at the whole H×W×C picture, in its own type. ``fill`` gets the result as its third
    argument. ``normalise`` turns N×C samples into the C×N floats that ``fill`` would see. If
    the result has N×C pixels as its attribute ``allowed``, the fill gets exactly their values.
    Its attribute ``guess`` is told to the user. ``options`` may also have the engine's ``grain``.

``fill_volume(volume, missing, spacing, *, option=default, ...)``
    Like ``fill``, for C×D×H×W floats and the three distances between voxels.
"""

from collections.abc import Callable
from dataclasses import dataclass

from inpaint_cli.arrays import Array

Normalise = Callable[[Array], Array]


@dataclass(frozen=True)
class Footprint:
    """The surroundings that a method needs around the damage."""

    #: Pixels of context around thin damage.
    reach: int
    #: Further overlap where a long hole is cut in two, as a multiple of its depth. At least 1.
    spread: float = 1.0
    #: Further context all around a wide hole, as a multiple of its depth.
    surround: float = 0.0
    #: Whether the method is local, so that unrelated windows may be stacked into one array.
    stackable: bool = True
    #: Windows start on multiples of this, for methods whose result depends on a grid.
    align: int = 4
