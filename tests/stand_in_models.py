"""Tiny ONNX networks with the signatures of LaMa and MI-GAN. Each fills a hole by local means."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def _save(path, nodes, kind, side, constants, names=("image", "mask")):
    shapes = ([1, channels, side or "height", side or "width"] for channels in (3, 1))
    inputs = [helper.make_tensor_value_info(n, kind, s) for n, s in zip(names, shapes, strict=True)]
    graph = helper.make_graph(
        [helper.make_node(op, ins.split(), [out], **more) for out, op, ins, more in nodes],
        "stand-in",
        inputs,
        [helper.make_tensor_value_info("output", kind, None)],
        [numpy_helper.from_array(np.float32(v), n) for n, v in constants.items()],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path
    )
    return path


#: From "pixels" and "known" to "filled": the mean of the known pixels nearby, or else of them all.
_POOL = {"kernel_shape": [5, 5], "pads": [2] * 4}
_MEANS = [
    ("seen", "Mul", "pixels known", {}),
    ("hole", "Sub", "one known", {}),
    *(
        node
        for name in ("seen", "known")
        for node in (
            (f"near_{name}", "AveragePool", name, _POOL),
            (f"all_{name}", "GlobalAveragePool", name, {}),
            (f"little_{name}", "Mul", f"all_{name} little", {}),
            (f"sum_{name}", "Add", f"near_{name} little_{name}", {}),
        )
    ),
    ("mean", "Div", "sum_seen sum_known", {}),
    ("patch", "Mul", "mean hole", {}),
    ("filled", "Add", "seen patch", {}),
]


def lama(path, side=None, white=255, names=("image", "mask")):
    """Floats from 0 to 1 go in, with 1 on the hole, and floats up to ``white`` come out."""
    nodes = [("pixels", "Identity", names[0], {}), ("known", "Sub", f"one {names[1]}", {}), *_MEANS]
    nodes.append(("output", "Mul", "filled white", {}))
    constants = {"one": 1, "little": 1e-3, "white": white}
    return _save(path, nodes, TensorProto.FLOAT, side, constants, names)


def migan(path, blends=False):
    """Bytes of any size go in, with 0 on the hole and 255 elsewhere, and bytes come out.

    The published pipeline ``blends`` its input three pixels into the hole.
    """
    blending = [
        ("wider", "MaxPool", "known", {"kernel_shape": [3, 3], "pads": [1] * 4}),
        ("share", "AveragePool", "wider", _POOL),
        ("lead", "Sub", "pixels filled", {}),
        ("part", "Mul", "lead share", {}),
        ("blended", "Add", "filled part", {}),
    ]
    nodes = [
        ("pixels", "Cast", "image", {"to": TensorProto.FLOAT}),
        ("bytes", "Cast", "mask", {"to": TensorProto.FLOAT}),
        ("known", "Div", "bytes white", {}),
        *_MEANS,
        *blending,
        ("rounded", "Round", "blended" if blends else "filled", {}),
        ("output", "Cast", "rounded", {"to": TensorProto.UINT8}),
    ]
    return _save(path, nodes, TensorProto.UINT8, None, {"one": 1, "little": 1e-3, "white": 255})
