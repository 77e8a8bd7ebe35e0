"""Simulated printers, an instrument and a scanner. They share no code and no model with the product.

A printer turns dots (1 is ink) into reflectance.
"""

import csv

import numpy as np
from PIL import Image
from scipy import ndimage

PAPER, SOLID = 0.88, 0.02


def inked(cover):
    return PAPER + (SOLID - PAPER) * cover


def ideal(dots):
    return inked(dots.astype(np.float32))


def toner(dots):
    """It spreads further down the page than across it, and piles up where dots are close."""
    field = ndimage.gaussian_filter(dots.astype(np.float32), (0.75, 0.5))
    return inked(np.tanh(2.2 * field) / np.tanh(2.2))


def scattering_paper(dots):
    """Light goes in through the ink, wanders in the paper, and comes out through the ink."""
    passes = 1 - (1 - np.sqrt(SOLID / PAPER)) * dots.astype(np.float32)
    return PAPER * passes * ndimage.gaussian_filter(passes, 1.5)


def dead_highlights(dots):
    """Nothing takes until about one pixel in fourteen is asked for."""
    asked = np.clip((ndimage.gaussian_filter(dots.astype(np.float32), 4) - 0.07) / 0.93, 0, 1)
    return inked(1 - (1 - asked) ** 1.6)


def round_dots(rho, aspect=1.0, samples=15):
    """Discs drawn on a fine grid. `aspect` is a pixel's height over its width."""
    y, x = np.mgrid[-2 * samples : 2 * samples + 1, -2 * samples : 2 * samples + 1] / samples
    disc = np.hypot(x, y * aspect) <= rho * np.hypot(1, aspect) / 2

    def printer(dots):
        from scipy.signal import fftconvolve

        centres = np.zeros(np.multiply(dots.shape, samples), np.float32)
        centres[samples // 2 :: samples, samples // 2 :: samples] = dots
        fine = fftconvolve(centres, disc.astype(np.float32), "same") > 0.5
        return inked(fine.reshape(len(dots), samples, -1, samples).mean(axis=(1, 3)))

    return printer


def lstar(reflectance):
    return np.where(reflectance > 0.008856, 116 * np.cbrt(reflectance) - 16, 903.3 * reflectance)


def rows_of(sheet):
    with open(sheet, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def save_rows(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def box_of(row):
    x, y, width, height = (int(row[key]) for key in ("x", "y", "width", "height"))
    return np.s_[y : y + height, x : x + width]


def measure(sheet, reflectance, filled, noise=0.15, seed=0):
    """Fill in a copy of a sheet as someone with an instrument would."""
    rows, random = rows_of(sheet), np.random.default_rng(seed)
    for row in rows:
        row["L"] = f"{lstar(reflectance[box_of(row)].mean()) + random.normal(0, noise):.2f}"
    return save_rows(filled, rows)


def srgb(light):
    return np.where(light > 0.0031308, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055, 12.92 * light)


def scan(reflectance, zoom=(1.0, 1.0), degrees=0.0, lid=0.95, encode=srgb, dtype=np.uint8, seed=0):
    """A flatbed's picture of a print that lies askew and off centre. `zoom` is (across, down)."""
    if reflectance.ndim == 3:
        planes = np.moveaxis(reflectance, 2, 0)
        return np.dstack([scan(plane, zoom, degrees, lid, encode, dtype, seed) for plane in planes])
    height, width = reflectance.shape
    sheet = Image.fromarray(np.pad(reflectance, 24, mode="edge").astype(np.float32))
    sheet = sheet.resize((round((width + 48) * zoom[0]), round((height + 48) * zoom[1])), Image.BILINEAR)
    bed = np.asarray(sheet.rotate(degrees, Image.BILINEAR, expand=True, fillcolor=lid))
    bed = ndimage.gaussian_filter(np.pad(bed, ((15, 90), (70, 8)), constant_values=lid), 0.5)
    values = encode(bed) + np.random.default_rng(seed).normal(0, 0.004, bed.shape)
    return np.round(np.clip(values, 0, 1) * np.iinfo(dtype).max).astype(dtype)
