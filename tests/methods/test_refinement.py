"""Where ``auto`` spends its searches, and the bounds on what the network may change."""

import numpy as np
from scipy import ndimage

from inpaint_cli.methods.learned import correction, refinement
from inpaint_cli.methods.shared.steering import steered_fill
from inpaint_cli.networks.runner import Network, bundled
from tests.support import photo


def specks(shape, side=5):
    return (np.indices(shape) % 24 // side == 2).all(axis=0)


def test_a_speck_in_the_sky_gets_no_search_and_one_in_detail_does():
    picture = photo(96, 192).astype(np.float32) / 255
    picture[:, :96] = 0.7 + np.random.default_rng(0).normal(0, 2 / 255, (96, 96))
    missing = specks(picture.shape)
    draft = refinement.steer((picture * ~missing)[None], missing)
    refinement.search(draft, refinement.NORMAL[0].schedule, share=1)
    assert not draft.searches[:, :80].any()
    assert draft.searches[:, 96:].any()


def test_holes_that_a_search_left_unchanged_get_no_other():
    picture, missing = photo(96, 96).astype(np.float32) / 255, specks((96, 96))
    draft = refinement.steer((picture * ~missing)[None], missing)
    draft.searches += missing
    draft.earlier[:48] += 0.2 / 255
    draft.earlier[48:] += 20 / 255
    refinement.search(draft, refinement.NORMAL[1].schedule, share=1)
    assert (draft.searches[:40][missing[:40]] == 1).all()
    assert (draft.searches[56:][missing[56:]] == 2).all()


def test_noise_in_colour_is_not_carried_into_the_holes():
    noisy = np.random.default_rng(0).normal(0, 3 / 255, (3, 120, 120)).astype(np.float32)
    missing = specks((120, 120), side=8)
    plain = steered_fill(noisy * ~missing, missing, *refinement.START)
    calmed = refinement.steer(noisy * ~missing, missing).image
    assert calmed[1:, missing].std() < 0.7 * plain[1:, missing].std()


def test_a_wild_network_moves_only_the_holes_and_only_so_far():
    first, *coarser = bundled("inpaint_cli.methods.learned", "filler.npz").levels
    wild = Network([first._replace(leave=first.leave * 1e4), *coarser])
    picture, missing = photo(96, 96).astype(np.float32) / 255, specks((96, 96))
    correction.correct(draft := correction.Draft.of(picture[None].copy(), missing), network=wild)
    detail = picture - ndimage.uniform_filter(picture, correction.DETAIL_SIDE)
    contrast = np.sqrt(
        ndimage.uniform_filter(detail**2, correction.CONTRAST_SIDE) + correction.LEAST_CONTRAST**2
    )
    moved = np.abs(draft.image[0] - picture) / contrast
    assert not moved[~missing].any()
    assert 0.9 < moved.max() / correction.LARGEST_CORRECTION < 1.1
