"""Run a published inpainting network on ONNX Runtime: LaMa, MI-GAN, or one with their signature."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.numerics.pyramids import smooth_fill

HUB = "hf:"
NO_EXTRA = "neural needs the extra [neural]; run pip install onnxruntime huggingface-hub"
#: A network of any size sees at most this side, which bounds its time and memory.
LARGEST_SIDE = 1024
#: Its sides are padded to multiples of this, as it halves them several times.
SIDE_MULTIPLE = 32
#: MI-GAN takes any size, but works at this one inside.
BYTES_SIDE = 512


@dataclass(frozen=True)
class OnnxModel:
    path: str
    session: Any
    #: Height and width, where the network fixes them.
    fixed: tuple[int | None, int | None]
    #: MI-GAN takes bytes, with 0 in the mask's hole. LaMa takes floats, with 1 there.
    takes_bytes: bool

    @property
    def largest(self) -> tuple[int, ...]:
        return tuple(
            side or (BYTES_SIDE if self.takes_bytes else LARGEST_SIDE) for side in self.fixed
        )

    def __call__(self, rgb: Array, holes: Mask) -> Array:
        """Fill 3×H×W values from 0 to 1, no larger than `largest`. Nothing is resampled."""
        wanted = self.largest if self.takes_bytes else self.fixed
        spare = [
            (0, goal - side if goal else -side % SIDE_MULTIPLE)
            for goal, side in zip(wanted, holes.shape, strict=True)
        ]
        shown = rgb.clip(0, 1) * ~holes
        if self.takes_bytes:
            # MI-GAN's pipeline blends its input three pixels into the hole, where black would show.
            shown = smooth_fill(shown, holes).clip(0, 1)
        image = np.pad(shown, [(0, 0), *spare], "symmetric")[None]
        mask = np.pad(holes, spare, "symmetric")[None, None]
        if self.takes_bytes:
            feed = {"image": np.rint(255 * image).astype(np.uint8), "mask": ~mask * np.uint8(255)}
        else:
            feed = {"image": image.astype(np.float32), "mask": mask.astype(np.float32)}
        try:
            answer = self.session.run(None, feed)[0]
        except Exception as error:  # ONNX Runtime's errors share no base of their own.
            raise InpaintError(f"{self.path} failed: {_line(error)}; try other --weights") from None
        if answer.shape != image.shape or not np.isfinite(answer).all():
            raise InpaintError(f"{self.path} gives no picture like its input; try other --weights")

        result: Array = answer[0, :, : len(holes), : holes.shape[1]].astype(np.float32)
        # Nothing in a file says whether white is 1 or 255, but the known pixels come back too.
        errors = [np.abs(result / white - rgb)[:, ~holes].sum() for white in (255, 1)]
        is_unit = answer.dtype.kind == "f" and answer.max() < 2 and errors[1] < errors[0]
        return result if is_unit else result / 255


def _line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]


def _download(name: str) -> str:
    from huggingface_hub import hf_hub_download

    owner, repository, file = name.removeprefix(HUB).split("/", 2)
    try:
        return str(hf_hub_download(f"{owner}/{repository}", file))
    except Exception as error:  # From the hub's client, its HTTP library, or the disk.
        raise InpaintError(
            f"cannot download {name} ({type(error).__name__}); "
            "check the name and the connection, or give --weights a file"
        ) from None


def load(weights: str) -> OnnxModel:
    """``weights`` is a file, or ``hf:OWNER/REPO/FILE``, which the hub's client keeps on disk."""
    return _load(weights, 0 if weights.startswith(HUB) else os.stat(weights).st_mtime_ns)


@lru_cache(maxsize=1)
def _load(weights: str, _: int) -> OnnxModel:
    try:
        import onnxruntime

        path = _download(weights) if weights.startswith(HUB) else weights
    except ImportError:
        raise InpaintError(NO_EXTRA) from None
    settings = onnxruntime.SessionOptions()
    # We share out the cores ourselves, and the last bit must not depend on their number.
    settings.intra_op_num_threads = settings.inter_op_num_threads = 1
    settings.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(path, settings, ["CPUExecutionProvider"])
    except Exception as error:
        raise InpaintError(
            f"{weights} is no ONNX network ({_line(error)}); give an .onnx file of LaMa or MI-GAN"
        ) from None
    inputs = {entry.name: entry for entry in session.get_inputs()}
    if set(inputs) != {"image", "mask"} or len(inputs["image"].shape) != 4:
        raise InpaintError(
            f"{weights} takes {' and '.join(inputs)}, not a batch of image and mask; "
            "give LaMa, or MI-GAN's pipeline"
        )
    height, width = (side if isinstance(side, int) else None for side in inputs["image"].shape[2:])
    return OnnxModel(weights, session, (height, width), inputs["image"].type == "tensor(uint8)")
