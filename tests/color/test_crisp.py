import subprocess

import numpy as np
import pytest
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

import rip
from rip import methods
from rip.bands import cut
from rip.color.crisp import crisp
from rip.page import Page
from rip.screens.shipped import FILE

from plain import crisp as plain
from support import program

CODE_128 = "Lot-0042817", np.array([list(map(int, f"{0x1A423747A9E9372EF6CCB712F2F776EF298EB:b}"))])
QR_ROWS = (
    "1fd737f 1047341 175755d 175415d 1740a5d 105c241 1fd557f 17500 af40ed 131e8cf ec1ceb 1d88fb1 15534c9 "
    "63f9ed 13c9d29 a2daa1 1df59fd 1c919 1fdd357 105571d 17439f3 175f2b8 174f011 1052d30 1fc4163"
)
QR = "crisp label 0042817", np.array([list(map(int, f"{int(row, 16):025b}")) for row in QR_ROWS.split()])
BARS, LIGHT, DARK = np.s_[12:72, :460], np.s_[84:212, 130:258], np.s_[84:212, 270:398]


def resampled(modules, filter=Image.BOX, drawn=10, grey=0):
    """Modules with a quiet zone, drawn at some pixels each, and resampled to 2.7."""
    modules = np.pad(modules, ((4 * (len(modules) > 1),) * 2, (10, 10) if len(modules) == 1 else (4, 4)))
    art = Image.fromarray(np.where(modules, grey, 255).astype(np.uint8).repeat(drawn, 0).repeat(drawn, 1))
    return np.asarray(art.resize([round(2.7 * side) for side in modules.shape[::-1]], filter))


def label(filter=Image.BOX, drawn=10, grey=0):
    page = np.full((224, 460), 255, np.uint8)
    bars, qr = resampled(CODE_128[1], filter, drawn, grey)[0], resampled(QR[1], filter, drawn, grey)
    page[12:72, 5 : 5 + len(bars)], page[90 : 90 + len(qr), 10 : 10 + len(qr)] = bars, qr
    page[LIGHT], page[DARK] = 230, 25
    image = Image.fromarray(page)
    ImageDraw.Draw(image).text((12, 190), "Net wt. 12.50 kg", 0, ImageFont.load_default(13))
    return np.asarray(image)


def crisped(samples, space="grey", rows=1000):
    page = Page(samples.shape[1], len(samples), space, ("K",) * (space == "inks"))
    return np.concatenate(list(crisp(page, cut([np.atleast_3d(samples)], rows))[1])).reshape(samples.shape)


def scanned(dots, folder):
    Image.fromarray(dots == 0).save(folder / "scan.png")
    command = [program("zbarimg"), "--nodbus", "--quiet", "--raw", folder / "scan.png"]
    return set(subprocess.run(command, capture_output=True, text=True, check=False).stdout.splitlines())


@pytest.mark.parametrize("method", methods.NAMES)
def test_a_label_scans_and_keeps_its_tints(method, tmp_path):
    options = {"file": FILE} if method == "screen" else {}
    dots = rip.halftone(label(), method=method, crisp=True, dpi=203, **options)
    assert (dots[BARS] == dots[BARS][0]).all()
    if method != "threshold":
        assert 100 * dots[LIGHT].mean() == pytest.approx(9.8, abs=0.5)
        assert 100 * dots[DARK].mean() == pytest.approx(90.2, abs=0.5)
    assert scanned(dots, tmp_path) == {CODE_128[0], QR[0]}


@pytest.mark.parametrize("drawn", [1, 2, 3, 10])
@pytest.mark.parametrize("filter", [Image.BOX, Image.BILINEAR, Image.BICUBIC, Image.LANCZOS])
def test_barcodes_scan_however_they_were_resampled(filter, drawn, tmp_path):
    dots = rip.halftone(label(filter, drawn), profile="thermal-203", method="blue-noise")
    assert (dots[BARS] == dots[BARS][0]).all()
    assert scanned(dots, tmp_path) == {CODE_128[0], QR[0]}


def test_bars_in_the_dark_grey_of_a_converted_black_are_nearly_all_decided(tmp_path):
    assert np.isin(crisped(label(grey=35))[BARS], (0, 255)).mean() > 0.97
    dots = rip.halftone(label(grey=35), profile="thermal-203", method="blue-noise")
    assert scanned(dots, tmp_path) == {CODE_128[0], QR[0]}


def test_without_crisp_the_bars_are_ragged():
    bars = rip.halftone(label(), profile="thermal-203", method="blue-noise", crisp=False)[BARS]
    assert len(np.unique(bars, axis=0)) == len(bars)


@pytest.mark.parametrize("grey", [32, 64, 110])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_decimal_point_keeps_its_four_pixels_anywhere(grey, reverse):
    points = np.zeros((300, 2102), bool)
    points[::23, ::21] = True  # the page's corner, tiles' edges, and every phase of a screen
    points = np.logical_or.reduce([np.roll(points, shift, (0, 1)) for shift in np.ndindex(2, 2)])
    page = np.where(points, grey, 255).astype(np.uint8)
    page[5:18, 24:27] = page[23:25, 23:25] = 0  # a digit nearby, and one that touches
    expected = page < 255
    dots = rip.halftone(255 - page if reverse else page, method="blue-noise", crisp=True)
    assert (dots == expected ^ reverse).all()


def test_tints_beside_paper_solid_and_each_other_are_untouched():
    tones = np.random.default_rng(0).choice(np.uint8([0, 1, 25, 60, 128, 200, 230, 254, 255]), (12, 12))
    page = tones.repeat(16, 0).repeat(16, 1)
    assert (crisped(page) == page).all()


@pytest.mark.parametrize("name", ["coffee", "chelsea", "rocket", "gravel", "brick", "camera", "astronaut"])
def test_a_photograph_keeps_its_tone_and_texture(name):
    photo = np.asarray(Image.fromarray(getattr(skimage.data, name)()).convert("L"))
    change = crisped(photo).astype(int) - photo
    assert abs(change.mean()) / 2.55 < 0.02
    assert (abs(change) > 4).mean() < 0.005


def test_thin_light_type_on_a_dark_tint_gets_a_solid_rim():
    page = np.full((60, 60), 25, np.uint8)
    page[20:40, 30:32] = 255
    assert crisped(page)[30, 27:35].tolist() == [25, 25, 0, 255, 255, 0, 25, 25]


def test_a_hairline_between_two_rows_is_not_lost():
    page = np.full((40, 60), 255, np.uint8)
    page[5:35, 10:13] = page[5:35, 22:25] = 0
    page[20:22, 13:22] = 145
    assert (crisped(page)[20:22, 14:21] == [[255], [0]]).all()


@given(st.integers(1, 330), st.integers(1, 150), st.integers(1, 200), st.integers(0, 99))
def test_it_is_the_plain_rule_in_any_bands_depth_and_polarity(height, width, rows, seed):
    rng = np.random.default_rng(seed)
    scene = np.vstack([label(Image.BICUBIC, 3, 35 * (seed % 2)), skimage.data.astronaut()[300:, :460, 1]])
    ink = 255 - np.roll(scene, rng.integers(460, size=2), (0, 1))[:height, :width]
    expected = plain.crisp(ink)
    assert (crisped(ink, "inks", rows) == expected).all()
    assert (crisped(~ink * np.uint16(257), "grey", rows) == ~expected * np.uint16(257)).all()


def test_inks_are_decided_apart_across_tiles():
    inks = np.dstack([np.tile(~label(), 5), np.tile(label(), 5)])
    assert (crisped(inks, "inks") == np.dstack([plain.crisp(inks[:, :, i]) for i in (0, 1)])).all()
