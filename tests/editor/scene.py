"""A small grainy scan whose flaws lie in known places."""

import numpy as np

HEIGHT, WIDTH, GREY = 96, 128, 100
SURE, DOUBTFUL, FAINT = np.s_[18:23, 18:23], np.s_[18:23, 98:103], np.s_[80:82, 20:60]
CRACK, OBJECT = np.s_[49:52, 15:60], np.s_[50:74, 84:110]


def scan(seed=0):
    grain = np.random.default_rng(seed).normal(GREY, 3, (HEIGHT, WIDTH, 1))
    picture = (grain + np.array([10, 0, -10])).astype(np.uint8)
    picture[SURE] = picture[DOUBTFUL] = picture[CRACK] = 240
    picture[OBJECT] = 20
    picture[FAINT] += 9
    return picture


def is_gone(picture, flaw):
    return np.abs(picture[flaw][..., 1].astype(int) - GREY).max() < 25
