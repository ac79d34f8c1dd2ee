"""From logits to scores: the features against plain measurements, and the calibration."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.detection.calibration import calibration, logits_of, scores_of
from inpaint_cli.detection.candidates import FEATURES, candidates_in
from inpaint_cli.detection.features import CHANGE, CLEAR, FAINT, TRACE
from inpaint_cli.detection.views import CONTRAST, ROUGHNESS, STEPS


def calm(side=500):
    planes = np.full((ROUGHNESS + 1, side, side), -9 * STEPS, np.int8)
    planes[CHANGE], planes[CONTRAST], planes[ROUGHNESS] = 0, 0, 3 * STEPS
    return planes


def plant(planes, where, logit, sign=1):
    for plane, lead in ((CLEAR, 0), (TRACE, 0.5), (FAINT, 1)):
        planes[plane][where] = round((logit + lead) * STEPS)
    planes[CHANGE][where], planes[CONTRAST][where] = sign * 3 * STEPS, sign * 60


def dusty():
    planes = calm()
    for top, left in np.random.default_rng(0).integers((0, 0), (200, 497), (120, 2)):
        plant(planes, np.s_[top : top + 3, left : left + 3], 5)
    return planes


def test_a_regions_features_are_what_a_plain_loop_measures():
    planes, rng = calm(80), np.random.default_rng(0)
    for where in (np.s_[10:13, 10:13], np.s_[30:39, 40:52], np.s_[60:61, 5:70]):
        plant(planes, where, 1)
        planes[CLEAR][where] += rng.integers(30, size=planes[CLEAR][where].shape, dtype=np.int8)
    rows = candidates_in(planes).features
    labels, count = ndimage.label(planes[CLEAR] > 0)
    assert len(rows) == count
    for number, row in enumerate(rows, 1):
        own, found = labels == number, dict(zip(FEATURES, row, strict=True))
        expected = {
            "peak clear": planes[CLEAR][own].max() / STEPS,
            "mean clear": planes[CLEAR][own].mean() / STEPS,
            "area": np.log(own.sum()),
            "inner share": ndimage.binary_erosion(own, np.ones((5, 5)))[own].mean(),
            "roughness around": np.log(3.5),
        }
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_a_faint_halo_belongs_to_its_speck_and_a_faint_line_stands_alone():
    planes = calm(60)
    for where in (np.s_[8:17, 8:17], np.s_[:, 40:43]):
        planes[FAINT][where], planes[CHANGE][where] = 3 * STEPS, -STEPS // 2
    plant(planes, np.s_[10:15, 10:15], 5)
    found = candidates_in(planes)
    assert np.bincount(found.labels).tolist() == [81, 180]
    assert np.bincount(found.labels, found.is_opaque).tolist() == [25, 0]
    assert found.feature("is light").tolist() == [1, 0]


def test_a_blank_border_changes_no_feature():
    planes, framed = dusty(), calm(1100)
    framed[ROUGHNESS] = 0
    framed[:, 300:800, 300:800] = planes
    np.testing.assert_allclose(
        *(candidates_in(p).features[5:] for p in (planes, framed)), atol=0.01
    )


@pytest.mark.parametrize("name", [name for name, sign in FEATURES.items() if sign])
def test_the_calibration_never_reads_a_feature_backwards(name):
    features = np.random.default_rng(0).uniform(*calibration()["range"], (500, len(FEATURES)))
    stronger = features + FEATURES[name] * np.equal(list(FEATURES), name)
    assert (logits_of(stronger, calibration()) - logits_of(features, calibration())).min() > -1e-5


def test_company_helps_a_doubtful_speck_and_a_glaring_one_needs_none():
    def score(planes, logit):
        plant(planes, np.s_[420:424, 150:154], logit)
        return scores_of(candidates_in(planes).features)[-1]

    assert score(dusty(), 0) > score(calm(), 0)
    assert score(calm(), -1.5) < 0.5 < score(calm(), 7)
