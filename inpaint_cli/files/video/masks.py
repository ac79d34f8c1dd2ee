"""Write the marks of a video as a lossless video, which is white on the damage."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

import av
import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.files.atomic import cannot_write, replacing


@contextmanager
def writing_masks(
    path: str, rate: Fraction, shape: tuple[int, ...]
) -> Iterator[Callable[[Mask], None]]:
    """Yields what adds a frame. The file gets its name if the enclosed work ends well."""
    try:
        with (
            replacing(path) as file,
            av.open(file, "w", "matroska", container_options={"fflags": "+bitexact"}) as container,
        ):
            stream = container.add_stream("ffv1", rate)
            stream.height, stream.width, stream.pix_fmt = shape[0], shape[1], "gray"

            def add(mask: Mask) -> None:
                container.mux(
                    stream.encode(av.VideoFrame.from_ndarray(mask * np.uint8(255), "gray"))
                )

            yield add
            container.mux(stream.encode(None))
    except OSError as error:
        raise cannot_write(path, error) from None
