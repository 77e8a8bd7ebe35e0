"""Each measure on a case whose answer is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip.measure import texture
from rip.measure.comparison import Comparison, halo_for, strips
from rip.measure.contrast import PEAK, mannos_sakrison, pixels_per_degree
from rip.measure.perceived import perceived_error, seam_ratio
from rip.measure.quality_index import quality_map
from rip.measure.tints import TintFinder
from rip.page import SOLID

EYE = pixels_per_degree((600, 600), 12)


def compared(wanted, printed, per_degree=EYE):
    height, width = wanted.shape
    comparison = Comparison(width, height, per_degree)
    both = np.stack([wanted, printed], axis=-1).astype(np.float32)
    for strip, rows in strips([both], height, halo_for(per_degree)):
        comparison.add(strip, rows[:, :, 0], rows[:, :, 1])
    return comparison


def measured(*arguments):
    return compared(*arguments).measures()


def grating(down, across, side=640):
    """Cosines of so many cycles a pixel along the two sides, with an amplitude of 1."""
    centres = np.arange(side) + 0.5
    return np.outer(np.cos(2 * np.pi * down * centres), np.cos(2 * np.pi * across * centres))


def sensitivity(f):
    return 2.6 * (0.0192 + 0.114 * f) * math.exp(-((0.114 * f) ** 1.1))


def tints_of(tone, dots):
    finder = TintFinder(tone.shape[1], np.linspace(0, 1, SOLID + 1))
    for top in range(0, len(tone), 256):
        rows = slice(top, top + 256)
        finder.add(tone[rows], dots[rows].astype(np.uint8), dots[rows].astype(np.float32))
    return finder.tints()


def tint_of(dots):
    (tint,) = tints_of(np.full(dots.shape, 30000, np.uint16), dots)
    return tint


def test_a_tint_that_is_too_dark():
    found = measured(np.full((300, 90), 0.25), np.full((300, 90), 0.35))
    assert (found.tone_wanted, found.tone_printed, found.tone_error) == pytest.approx((25, 35, 10))
    assert found.perceived_error == pytest.approx(10)
    assert found.mannos_sakrison_error == pytest.approx(10 * 2.6 * 0.0192, 1e-4)
    assert found.wsnr_db == pytest.approx(20 * math.log10(0.75 / (0.1 * 0.9809)), abs=1e-3)
    assert found.uqi == pytest.approx(2 * 0.75 * 0.65 / (0.75**2 + 0.65**2), 1e-4)


@pytest.mark.parametrize(("down", "across"), [(0, 1 / 32), (1 / 8, 0), (0, 1 / 8), (1 / 4, 0)])
@pytest.mark.parametrize(("dpi", "distance"), [((600, 600), 12), ((600, 300), 20)])
def test_a_grating_is_scaled_by_each_eye(down, across, dpi, distance):
    wanted = np.full((640, 640), 0.5)
    found = measured(wanted, wanted + 0.2 * grating(down, across), pixels_per_degree(dpi, distance))
    rms, cycles = 0.2 / math.sqrt(2), (across * dpi[0] + down * dpi[1]) * distance * math.pi / 180
    gaussian = math.exp(-2 * math.pi**2 * 2.5 * (down + across) ** 2)
    assert found.perceived_error == pytest.approx(100 * rms * gaussian, 1e-3)
    assert found.mannos_sakrison_error == pytest.approx(100 * rms * sensitivity(cycles), 5e-3)
    assert found.wsnr_db == pytest.approx(
        20 * math.log10(0.5 / rms / sensitivity(max(cycles, PEAK))), abs=0.05
    )


def test_wsnr_forgives_diagonals():
    wanted = np.full((640, 640), 0.5)
    found = measured(wanted, wanted + 0.2 * grating(1 / 8, 1 / 8))
    cycles = math.hypot(EYE[0] / 8, EYE[1] / 8) / 0.7
    assert found.wsnr_db == pytest.approx(20 * math.log10(0.5 / 0.1 / sensitivity(cycles)), abs=0.05)


def test_the_eye_peaks_where_wsnr_levels_it():
    frequencies = np.linspace(0, 30, 30001)
    assert frequencies[mannos_sakrison(frequencies).argmax()] == pytest.approx(PEAK, abs=1e-3)


@pytest.mark.parametrize(("gain", "index"), [(1, 1), (-1, -1), (0, 0), (0.5, 0.8)])
def test_uqi_of_a_change_in_contrast(gain, index):
    wave = 0.25 * grating(0, 1 / 8, 300)
    assert measured(0.5 + wave, 0.5 + gain * wave).uqi == pytest.approx(index, abs=1e-4)


@given(st.integers(1, 700), st.integers(1, 40))
def test_strips_give_the_figures_of_the_whole_page(height, width):
    wanted, printed = np.random.default_rng(height).integers(0, SOLID, (2, height, width)) / SOLID
    found = measured(wanted, printed)
    assert found.perceived_error == pytest.approx(perceived_error(wanted, printed), 1e-4)
    assert found.tone_error == pytest.approx(100 * (printed - wanted).mean(), abs=1e-4)
    if min(height, width) < 8:
        assert math.isnan(found.uqi)
    else:
        whole = quality_map(np.rint(SOLID * (1 - wanted)), np.rint(SOLID * (1 - printed)))
        assert found.uqi == pytest.approx(whole.mean(), abs=1e-6)


@given(st.integers(1, 900), st.integers(1, 400), st.integers(0, 256))
def test_strips_hold_their_rows_and_the_halo(height, band, halo):
    rows, own = np.arange(height), []
    for strip, held in strips(np.split(rows, range(band, height, band)), height, halo):
        own += held[strip.own].tolist()
        assert held.tolist() == list(range(max(strip.top - halo, 0), min(own[-1] + 1 + halo, height)))
    assert own == rows.tolist()


def test_the_worst_crop_and_the_map_find_a_blot():
    wanted = np.full((600, 400), 0.5)
    printed = wanted.copy()
    printed[400:440, 264:304] = 1
    views = compared(wanted, printed).views()
    assert (views.worst.x, views.worst.y, views.worst.printed.max()) == (256, 384, 1)
    assert views.error_map[52, 35] == pytest.approx(0.5, 1e-4)
    assert views.error_map[:45].max() == 0


def test_seam_ratio_of_one_broad_band():
    error = np.full((200, 200), 0.1)
    error[80:110] = 0.3
    assert seam_ratio(0 * error, error) == pytest.approx(3, 1e-4)


def test_white_noise_is_flat_and_has_no_direction():
    tint = tint_of(np.random.default_rng(0).random((512, 1024)) < 0.2)
    assert tint.windows == 10
    assert tint.printed == pytest.approx(0.2, abs=0.003)
    assert tint.spectrum[16:80] == pytest.approx(0.2 * 0.8, rel=0.15)
    assert tint.anisotropy_db == pytest.approx(-10, abs=0.4)
    assert tint.directions == pytest.approx(np.ones(16), abs=0.05)
    assert tint.directional_index < 0.001


def test_a_grating_puts_its_power_in_two_frequencies_of_one_ring():
    mean, anisotropy = texture.rings(texture.periodogram([grating(0, 1 / 4, 128)]))
    count = sum(round(math.hypot(u, v)) == 32 for u in range(-33, 34) for v in range(-33, 34))
    assert mean[32] == pytest.approx(128**2 / 2 / count)
    assert anisotropy[32] == pytest.approx(count * (count - 2) / (2 * (count - 1)))
    assert np.isinf(np.delete(anisotropy, 32)).all()


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(("turn", "segments"), [(np.asarray, [0, 8]), (np.transpose, [4, 12])])
def test_lines_have_neighbours_only_along_them(turn, segments, inverted):
    dots = np.zeros((160, 160), bool)
    dots[::8] = True
    tint = tint_of(turn(dots) ^ inverted)
    expected = np.zeros(16)
    expected[segments] = 28 / 6  # of the 28 pixels within 3 of a dot, 6 lie on its line
    assert tint.directions == pytest.approx(expected)
    assert tint.directional_index == pytest.approx((14 + 2 * (1 - 28 / 6) ** 2) / 16)


def test_directions_run_anticlockwise():
    rising = np.add.outer(np.arange(160), np.arange(160)) % 8 == 0
    assert np.flatnonzero(tint_of(rising).directions).tolist() == [2, 10]


def test_tints_are_found_wherever_they_lie_and_nothing_else_is():
    tone = np.zeros((700, 900), np.uint16)
    tone[3:178, 7:182], tone[201:520, 333:660], tone[530:680, :500], tone[:200, 600:] = 100, 200, 300, SOLID
    tone[300:, 700:] = np.arange(200) // 50 + 400
    dots = np.isin(tone, (100, 200))
    found = [(round(tint.tone * SOLID), tint.windows, tint.printed) for tint in tints_of(tone, dots)]
    assert found == [(100, 1, 1), (200, 4, 1)]
