"""A few steps of each recipe, on the examples and a made-up encoder. It needs the train extra."""

import shutil
import sys
import zlib
from importlib import import_module
from itertools import count

import numpy as np
import pytest

from inpaint_cli.detection.calibration import logits_of
from inpaint_cli.detection.candidates import FEATURES
from inpaint_cli.detection.features import features
from inpaint_cli.networks.resnet import MEAN, ResNetUNet
from inpaint_cli.networks.runner import Network, levels_of
from tests.dust import film
from tests.support import ROOT, load, save

torch, safetensors = pytest.importorskip("torch"), pytest.importorskip("safetensors.torch")
loop, network, reels = (
    pytest.importorskip(f"training.{name}")
    for name in ("loop", "detector.network", "detector.reels")
)


def made_up_encoder():
    """Random weights under the names of ResNet-18's."""
    torch.manual_seed(0)
    layers, before = [("conv1", "bn1", (64, 3, 7, 7))], 64
    for stage, width in enumerate((64, 128, 256), 1):
        for name in (f"layer{stage}.0", f"layer{stage}.1"):
            layers += [(f"{name}.conv1", f"{name}.bn1", (width, before, 3, 3))]
            layers += [(f"{name}.conv2", f"{name}.bn2", (width, width, 3, 3))]
            if before != width:
                layers += [(f"{name}.downsample.0", f"{name}.downsample.1", (width, before, 1, 1))]
            before = width
    weights = {}
    for convolution, norm, shape in layers:
        weights[f"{convolution}.weight"] = torch.randn(shape) / np.prod(shape[1:]) ** 0.5
        weights |= {
            f"{norm}.{part}": 0.5 + torch.rand(shape[0]) for part in ("weight", "running_var")
        }
        weights |= {
            f"{norm}.{part}": torch.randn(shape[0]) / 9 for part in ("bias", "running_mean")
        }
    return weights


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for name, is_held_out in (("astronaut", False), ("lighthouse", False), ("robot", True)):
        names = (f"{name}{number}.png" for number in count())
        own = next(n for n in names if (zlib.crc32(n.encode()) % 12 == 0) == is_held_out)
        save(folder / "photos" / own, load(ROOT / "examples" / f"{name}.png")[:256, :256])
    safetensors.save_file(made_up_encoder(), folder / "encoder.safetensors")
    return folder


@pytest.fixture
def recipe(monkeypatch, data):
    def run(name, *words):
        monkeypatch.setattr(sys, "argv", [name, str(data / "photos"), *map(str, words)])
        import_module(f"training.{name}").main()

    return run


def test_the_detector_is_resnet_and_the_runner_is_the_detector(data, tmp_path):
    weights, detector = made_up_encoder(), network.Detector(data / "encoder.safetensors")
    tones = film(48, 80) / np.float32(255)
    shown, seen = features(np.moveaxis(tones, -1, 0).copy()), []
    detector.encoder[1][0].register_forward_hook(lambda *call: seen.append(call[2]))
    with torch.no_grad():
        answer = detector(*(torch.from_numpy(each.copy())[None] for each in (tones, shown)))[0]

    def layer(planes, convolution, norm, stride=1):
        kernel = weights[f"{convolution}.weight"]
        parts = (weights[f"{norm}.{p}"] for p in ("running_mean", "running_var", "weight", "bias"))
        planes = torch.conv2d(planes, kernel, None, stride, kernel.shape[-1] // 2)
        return torch.nn.functional.batch_norm(planes, *parts)

    planes = torch.from_numpy((tones - MEAN) / network.DEVIATION).float().permute(2, 0, 1)[None]
    planes = torch.max_pool2d(layer(planes, "conv1", "bn1", 2).relu(), 3, 2, 1)
    for name, stride in (("layer1.0", 1), ("layer1.1", 1), ("layer2.0", 2)):
        inner = layer(planes, f"{name}.conv1", f"{name}.bn1", stride).relu()
        if stride == 2:
            planes = layer(planes, f"{name}.downsample.0", f"{name}.downsample.1", 2)
        planes = (planes + layer(inner, f"{name}.conv2", f"{name}.bn2")).relu()
    torch.testing.assert_close(seen[0].permute(2, 3, 0, 1), planes, atol=1e-3, rtol=1e-3)

    loop.export(detector, tmp_path / "weights.npz")
    with np.load(tmp_path / "weights.npz") as arrays:
        runner = ResNetUNet({name: array.astype(np.float32) for name, array in arrays.items()})
    np.testing.assert_allclose(runner(tones, shown), answer, atol=0.005)


def test_a_stopped_run_ends_as_one_that_was_not(recipe, data, tmp_path, monkeypatch):
    monkeypatch.setattr("training.detector.__main__.BATCHES", ((48, 3), (64, 2)))
    monkeypatch.setattr(loop, "STEPS_PER_CHECK", 2)
    export, whole, stopped = loop.export, tmp_path / "whole", tmp_path / "stopped"

    def export_and_keep(network, path):
        export(network, path)
        if not stopped.exists():
            shutil.copytree(whole, stopped)

    monkeypatch.setattr(loop, "export", export_and_keep)
    found = []
    for work, steps, jobs in ((whole, 3, 2), (stopped, 2, 1), (stopped, 3, 1)):
        words = "--work", work, "--steps", steps, "--encoder", data / "encoder.safetensors"
        recipe("detector.__main__", *words, "--jobs", jobs)
        found.append(torch.load(work / "checkpoint.pt")[1]["decoder.0.join.kernel"])
    assert torch.equal(found[0], found[2]) and not torch.equal(found[0], found[1])


def test_the_filler_trains_the_same_from_the_same_seed(recipe, tmp_path):
    found = []
    for number, seed in enumerate((0, 0, 1)):
        recipe("filler.__main__", "--work", tmp_path / str(number), "--steps", 2, "--seed", seed)
        with np.load(tmp_path / str(number) / "weights.npz") as arrays:
            found.append(Network(levels_of(arrays)).levels[0].leave)
    assert np.array_equal(found[0], found[1]) and not np.array_equal(found[0], found[2])


def test_the_calibration_is_fitted_and_scored(recipe, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("training.detector.calibrate.STEPS_PER_SCAN", 20)
    monkeypatch.setattr("training.detector.calibrate.FITS", 2)
    recipe("detector.calibrate", "--scans", 20, "--jobs", 1, "--output", tmp_path / "fitted.npz")
    with np.load(tmp_path / "fitted.npz") as fitted:
        low, high = fitted["range"]
        signs = np.array(list(FEATURES.values()))
        ends = np.where([signs < 0, signs > 0], high, low)
        doubtful, sure = logits_of(ends, fitted)
    assert doubtful < 0 < sure
    recipe("detector.validate", "--scans", 2)
    assert "harm to the photographs: 0.0" in capsys.readouterr().out


def test_neighbouring_frames_label_planted_dirt(tmp_path):
    scene, dirt = film(140, 180)[..., 1], np.s_[60:66, 70:75]
    for number in range(4):
        frame = scene[:, 2 * number :][:, :160].copy()
        frame[dirt] = 250 if number == 1 else frame[dirt]
        save(tmp_path / "reel" / f"{number}.png", frame)
    (frame,) = reels.load_frames(tmp_path, "training")
    np.testing.assert_allclose(frame.change[dirt], 250.0 - scene[:, 2:][dirt], atol=15)
    assert np.count_nonzero(frame.change) < 90


def test_bfloat16_gives_about_the_same_answer(data):
    tones = film(48, 80) / np.float32(255)
    shown = features(np.moveaxis(tones, -1, 0).copy())
    inputs, answers = [torch.from_numpy(each.copy())[None] for each in (tones, shown)], []
    for precision in (torch.float32, torch.bfloat16):
        torch.manual_seed(0)
        answers.append(network.Detector(data / "encoder.safetensors", precision)(*inputs))
    torch.testing.assert_close(*answers, atol=0.08, rtol=0)
