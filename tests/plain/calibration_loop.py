"""Judging a profile by what it prints on a simulated printer."""

import numpy as np
import tifffile

import rip

from plain.print_shop import lstar

LABEL = ("--dpi", 203, "--size", "4x6in")
TONES = np.r_[0, 1, 2, 3, np.arange(4.5, 97, 2), 97, 98, 99, 100]


def dots_in(path):
    return tifffile.imread(path).astype(np.uint8)


def worst_miss(profile, printer, aim="linear", **settings):
    """Over tints that are mostly not on the target, in points of area or of the way in L*."""
    tints = np.repeat(1 - TONES / 100, 160)[:, None].repeat(160, axis=1).astype(np.float32)
    printed = printer(rip.halftone(tints, profile=profile, **settings))
    light = printed.reshape(len(TONES), 160, 160)[:, 30:-14, 14:-14].mean(axis=(1, 2))
    seen = lstar(light) if aim == "lstar" else light
    return np.abs(100 * (seen[0] - seen) / (seen[0] - seen[-1]) - TONES).max()
