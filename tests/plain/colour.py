"""Separation and resampling in floats, a pixel or a row at a time. Values run from 0 to 1."""

import numpy as np


def tetrahedral(cube, rgb):
    place = np.array(rgb) * (len(cube) - 1)
    corner = np.minimum(place.astype(int), len(cube) - 2)
    past = place - corner
    value = cube[tuple(corner)].astype(float)
    for axis in np.argsort(-past):
        before = cube[tuple(corner)].astype(float)
        corner[axis] += 1
        value += past[axis] * (cube[tuple(corner)] - before)
    return value


def scale_rows(rows, new):
    old = len(rows)
    if new <= old:
        return rows.repeat(new, axis=0).reshape(new, old, *rows.shape[1:]).mean(axis=1)
    result = []
    for y in range(new):
        first, past = divmod((2 * y + 1) * old - new, 2 * new)
        a, b, weight = rows[max(first, 0)], rows[min(first + 1, old - 1)], past / (2 * new)
        is_edge = np.isin(a, (0, 1)) | np.isin(b, (0, 1))
        result.append(np.where(is_edge, a if weight < 0.5 else b, a + (b - a) * weight))
    return np.array(result)


def to_bilevel(cover, least_across, least_down):
    dots = cover > 0.5
    padded = np.pad(cover, 2)
    for y, x in np.ndindex(cover.shape):
        for line, least in ((padded[y + 2, x : x + 5], least_across), (padded[y : y + 5, x + 2], least_down)):
            is_thin = min(line[:2]) < line[2] / 2 > min(line[3:])
            dots[y, x] |= is_thin and line[1] < line[2] >= line[3] and line[2] + max(line[[1, 3]]) >= least
    return dots
