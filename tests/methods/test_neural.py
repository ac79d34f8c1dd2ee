"""``neural``, on stand-ins for the published networks."""

import sys
from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.methods.neural import onnx_models
from tests.stand_in_models import lama, migan
from tests.support import ROOT, load, photo, save, table

SIGNATURES = {
    "fixed, to 255": partial(lama, side=512),
    "fixed, to 1": partial(lama, side=512, white=1),
    "any size, to 255": lama,
    "any size, to 1": partial(lama, white=1),
    "bytes": migan,
}


@pytest.mark.parametrize("make", SIGNATURES.values(), ids=SIGNATURES)
@pytest.mark.parametrize("dimming", [1, 100])
def test_each_signature_gives_what_its_network_computes(make, dimming, tmp_path):
    image, mask = photo(70, 90, colour=True) // dimming, np.zeros((70, 90), bool)
    mask[20:23, 10:60] = mask[50:53, 70:73] = True
    known = ~mask[..., None]
    sums, counts = (ndimage.uniform_filter(1.0 * x, (5, 5, 1)) for x in (image * known, known))
    result = inpaint(image, mask, "neural", weights=make(tmp_path / "net.onnx"))
    np.testing.assert_allclose(result[mask], sums[mask] / counts[mask], atol=1.5)


def test_a_pipeline_that_blends_its_input_leaves_no_dark_rim(tmp_path):
    image, mask = np.full((64, 64), 200, np.uint8), np.zeros((64, 64), bool)
    image[:4], mask[20:22, 5:60], mask[35:55, 20:40] = 30, True, True
    result = inpaint(image * ~mask, mask, "neural", weights=migan(tmp_path / "a.onnx", blends=True))
    np.testing.assert_allclose(result[20:22, 5:60], 200, atol=1)
    np.testing.assert_allclose(result[35:37, 20:40], 200, atol=1)


def test_a_hole_too_large_for_the_network_gets_full_size_texture(tmp_path):
    gravel, mask = load(ROOT / "examples" / "gravel.png")[:256, :256], np.zeros((256, 256), bool)
    mask[90:170, 90:170] = True
    result = inpaint(gravel, mask, "neural", weights=lama(tmp_path / "net.onnx", side=64))
    inner = np.s_[115:145, 115:145]
    assert abs(result[inner].mean() - gravel[~mask].mean()) < 4  # The stand-in's flat answer,
    assert np.abs(np.diff(result[inner] * 1.0)).mean() > 3  # with detail that it cannot have given.


def test_far_holes_are_cropped_one_by_one(tmp_path):
    image = np.repeat([[40] * 100 + [200] * 100], 60, axis=0).astype(np.uint8)
    mask = np.zeros(image.shape, bool)
    mask[20:36, 20:36] = mask[20:36, 165:181] = True
    result = inpaint(image, mask, "neural", weights=lama(tmp_path / "net.onnx", side=64))
    np.testing.assert_allclose(result, image, atol=1)


def test_the_hub_is_asked_for_the_named_file(run, folder, monkeypatch):
    asked, path = [], lama(folder / "net.onnx")
    monkeypatch.setattr("huggingface_hub.hf_hub_download", lambda *a: asked.append(a) or path)
    onnx_models._load.cache_clear()
    run("neural in/a.png -m mask.png -o a.png")
    run("neural in/a.png -m mask.png -o a.png --weights hf:me/mine/sub/net.onnx")
    run("auto in/a.png -m mask.png -o a.png")
    assert asked == [
        ("opencv/inpainting_lama", "inpainting_lama_2025jan.onnx"),
        ("me/mine", "sub/net.onnx"),
    ]


def test_a_failed_download_says_what_to_do(monkeypatch):
    def refuse(*_):
        raise ConnectionError

    monkeypatch.setattr("huggingface_hub.hf_hub_download", refuse)
    with pytest.raises(
        InpaintError, match=r"cannot download hf:a/b/c\.onnx.*give --weights a file"
    ):
        inpaint(photo(), np.eye(48, 56), "neural", weights="hf:a/b/c.onnx")


@pytest.mark.parametrize(
    ("weights", "status", "words"),
    [
        ("absent.onnx", 2, "cannot be read"),
        ("hf:only/two", 2, "hf:OWNER/REPO/FILE"),
        ("mask.png", 1, "no ONNX network"),
        ("other.onnx", 1, "takes x and y"),
    ],
)
def test_bad_weights_get_one_line(run, folder, weights, status, words):
    lama("other.onnx", names=("x", "y"))
    errors = run(f"neural in/a.png -m mask.png -qo a.png --weights {weights}", status=status).stderr
    assert words in errors and errors.count("\n") == 1


def test_without_the_extra_it_names_it(run, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert "pip install onnxruntime" in run("neural in -m masks -o out", status=1).stderr


def test_resume_notices_other_weights(run, tmp_path):
    save("a.png", photo())
    statuses = []
    for white in (255, 255, 1):
        lama("net.onnx", white=white)
        run("neural a.png --mask-rect 5,5,4,4 --weights net.onnx -o out/ --resume")
        statuses.append(table(tmp_path / "out/results.csv")[0]["status"])
    assert statuses == ["ok", "skipped", "ok"]
