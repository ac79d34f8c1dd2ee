"""Turn channels into brightness and colour differences, where most detail is in the first."""

import numpy as np

from inpaint_cli.arrays import Array


def _basis(channels: int) -> Array:
    """Orthogonal cosines over the channels, scaled so that the first gives their mean."""
    waves = np.cos(np.outer(np.arange(channels), np.arange(channels) + 0.5) * np.pi / channels)
    waves[1:] *= np.sqrt(2)
    return np.asarray(waves / channels, np.float32)


def _mixed(matrix: Array, image: Array) -> Array:
    image = image.astype(np.float32, copy=False)
    if len(image) == 1:
        return image
    mixed: Array = matrix @ image.reshape(len(image), -1)
    return mixed.reshape(image.shape)


def to_opponent(image: Array) -> Array:
    return _mixed(_basis(len(image)), image)


def from_opponent(image: Array) -> Array:
    return _mixed(len(image) * _basis(len(image)).T, image)
