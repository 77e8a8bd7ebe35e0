import io

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import rip
from rip.bands import cut
from rip.color.hairlines import to_bilevel
from rip.color.resample import resample
from rip.errors import RipError
from rip.page import CMYK, Page

from plain import colour as plain

RESOLUTIONS = st.sampled_from([40, 100, 150, 203, 300, 360, 600, 1440])


def resampled(pixels, old, new, rows=1000, bilevel=False):
    pixels = np.atleast_3d(pixels)
    inks = {"space": "inks", "inks": CMYK[: pixels.shape[2]]} if pixels.shape[2] > 1 else {}
    page = Page(pixels.shape[1], len(pixels), dpi=old, bilevel=bilevel, **inks)
    page, bands = resample(page, cut([pixels], rows), new)
    result = np.concatenate(list(bands))
    assert result.shape == (page.height, page.width, pixels.shape[2])
    assert (page.dpi, page.bilevel) == (new, bilevel)
    return result / np.iinfo(result.dtype).max


def picture(height=23, width=31, channels=2):
    return (
        np.random.default_rng(height).integers(-40, 296, (height, width, channels)).clip(0, 255).astype("u1")
    )


@given(RESOLUTIONS, RESOLUTIONS, st.integers(1, 40))
def test_it_is_the_plain_version(across, down, height):
    pixels = picture(height)
    result = resampled(pixels, (300, 300), (across, down))
    assert result.shape[:2] == (max(1, int(height * down / 300 + 0.5)), int(31 * across / 300 + 0.5))
    expected = pixels / 255
    for axis in (0, 1) if down < 300 else (1, 0):
        expected = plain.scale_rows(expected.swapaxes(0, axis), result.shape[axis]).swapaxes(0, axis)
    assert np.abs(result - expected).max() < 2e-4


@given(RESOLUTIONS, RESOLUTIONS, st.integers(1, 9), st.booleans())
def test_bands_and_depth_do_not_matter(across, down, rows, bilevel):
    pixels = (picture() > 200).astype("u1") * 255 if bilevel else picture()
    whole = resampled(pixels, (300, 300), (across, down), bilevel=bilevel)
    assert np.array_equal(
        whole, resampled(pixels * np.uint16(257), (300, 300), (across, down), rows, bilevel)
    )
    assert not bilevel or np.isin(whole, (0, 1)).all()


@given(RESOLUTIONS, RESOLUTIONS, st.sampled_from([0, 1, 30_000, 65_534, 65_535]))
def test_a_flat_tone_is_exact(across, down, tone):
    assert (resampled(np.full((19, 23), tone, np.uint16), (203, 360), (across, down)) == tone / 65535).all()


def test_an_edge_on_paper_stays_an_edge():
    pixels = np.full((12, 12), 255, np.uint8)
    pixels[2:5, 3:9], pixels[7:10, 1] = 0, 128
    assert np.array_equal(
        resampled(pixels, (200, 200), (600, 400))[:, :, 0], pixels.repeat(2, 0).repeat(3, 1) / 255
    )


def test_a_ramp_has_no_steps():
    result = resampled(np.arange(20, 220, 10, dtype=np.uint8)[None], (100, 100), (800, 100))[0, 4:-4, 0]
    assert np.diff(result) * 255 == pytest.approx(10 / 8, abs=0.01)


@pytest.mark.parametrize("dpi", [150, 203, 300, 360])
def test_bilevel_hairlines_survive_and_bars_keep_their_width(dpi):
    lines = np.full((30, 1200), 255, np.uint8)
    lines[:, 11::23] = 0
    for turned in (lines, lines.T):
        ink = resampled(turned, (600, 600), (dpi, dpi), bilevel=True)[:, :, 0] == 0
        assert ((ink if turned is lines else ink.T).sum(axis=1) == (lines[0] == 0).sum()).all()
    gaps = np.random.default_rng(0).integers(9, 30, 1000)
    bars = np.tile(np.concatenate([np.uint8([0] * 7 + [255] * gap) for gap in gaps]), (40, 1))
    ink = 1 - resampled(bars, (600, 600), (dpi, dpi), bilevel=True).mean()
    assert ink == pytest.approx((bars == 0).mean(), rel=0.03)


def test_hairlines_are_the_plain_version():
    cover = (picture(40, 50, 1)[:, :, 0].astype(int) - 150).clip(0) * 500
    bands = (band[None] for band in cut([cover.astype(np.uint16)], 3))
    dots = np.concatenate(list(to_bilevel(bands, 0.5, 0.25, False)), axis=1)[0]
    assert np.array_equal(dots == 65535, plain.to_bilevel(cover / 65535, 0.35, 0.175))


def test_bands_stay_small_at_a_large_factor():
    page, bands = resample(Page(50, 8, dpi=(10, 1)), iter([picture(8, 50, 1)]), (600, 600))
    heights = [len(band) for band in bands]
    assert sum(heights) == page.height == 4800 and max(heights) * page.width <= 1 << 20


def test_an_absurd_size_is_refused_before_any_work():
    camera = Page(4000, 3000, dpi=(72, 72))
    with pytest.raises(RipError, match=r"72 dpi it would print 1411 x 1058 mm.*--input-dpi"):
        resample(camera, None, (600, 600))
    assert resample(camera, iter([]), (600, 600), trusted=True)[0].width == 33_333
    assert resample(Page(6000, 30_000, dpi=(150, 150)), iter([]), (1440, 1440))[0].height == 288_000
    with pytest.raises(RipError, match=r"width is 2400000.*--input-dpi"):
        resample(Page(4000, 1, dpi=(1, 1)), None, (600, 600), trusted=True)


def test_input_dpi_corrects_or_confirms_a_tag():
    tifffile.imwrite(file := io.BytesIO(), np.zeros((1300, 1300), np.uint8), resolution=(72, 72))

    def width(**settings):
        source = io.BytesIO(file.getvalue())
        return rip.convert(source, io.BytesIO(), method="threshold", dpi=144, **settings).pages[0]["width"]

    with pytest.raises(RipError, match="--input-dpi"):
        width()
    assert (width(input_dpi=288), width(input_dpi=72)) == (650, 2600)
