"""Our NumPy runner against ONNX Runtime, on the same two networks."""

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from benchmarks import harness as h
from inpaint_cli.networks.runner import Network, levels_of
from tests.support import ROOT

NETWORKS = {"filler": "methods/learned/filler.npz"}
SIDE = 512


def as_onnx(matrices, channels):
    nodes, weights = [], []

    def add(operator, *inputs, **attributes):
        nodes.append(helper.make_node(operator, inputs, [f"n{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    def layer(name, source, side, stride=1):
        matrix = matrices[name]
        kernel = matrix[:-1].reshape(side, side, -1, matrix.shape[1]).transpose(3, 2, 0, 1)
        weights.append(numpy_helper.from_array(kernel.copy(), f"{name}.kernel"))
        weights.append(numpy_helper.from_array(matrix[-1], f"{name}.bias"))
        shape = {"pads": [side // 3] * 4, "strides": [stride] * 2}
        return add("Conv", source, f"{name}.kernel", f"{name}.bias", **shape)

    def stage(level, source):
        def chain(way, x):
            for name in sorted(n for n in matrices if n.startswith(f"{level}.{way}.")):
                x = add("Relu", layer(name, x, 3))
            return x

        if level:
            x = layer(f"{level}.enter", source, 2, stride=2)
        else:
            x = layer("0.enter", add("SpaceToDepth", source, blocksize=2), 3)
        x = chain("down", add("Relu", x))
        if f"{level + 1}.enter" in matrices:
            x = add("Add", x, stage(level + 1, x))
        return add("DepthToSpace", layer(f"{level}.leave", chain("up", x), 1), blocksize=2)

    ends = (("input", [1, channels, SIDE, SIDE]), (stage(0, "input"), None))
    source, result = (helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in ends)
    graph = helper.make_graph(nodes, "unet", [source], [result], weights)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)


def main():
    h.heading(f"The networks on {SIDE}×{SIDE}: NumPy against ONNX Runtime")
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    for name, path in NETWORKS.items():
        with np.load(ROOT / "inpaint_cli" / path) as arrays:
            matrices = {layer: arrays[layer].astype(np.float32) for layer in arrays}
        channels = (len(matrices["0.enter"]) - 1) // 36
        planes = np.random.default_rng(0).normal(size=(SIDE, SIDE, channels)).astype(np.float32)
        session = onnxruntime.InferenceSession(
            as_onnx(matrices, channels).SerializeToString(), settings
        )
        peer, (theirs,) = h.fastest(
            session.run, None, {"input": np.moveaxis(planes, -1, 0)[None].copy()}
        )
        took, ours = h.fastest(Network(levels_of(matrices)), planes)
        np.testing.assert_allclose(
            ours, np.moveaxis(theirs[0], 0, -1), atol=1e-3 * np.abs(ours).max()
        )
        h.line(name, h.seconds(took), h.seconds(peer), f"{took / peer:.2f}× the time")
