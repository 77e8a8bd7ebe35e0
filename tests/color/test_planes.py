"""Taking a band's inks apart, against NumPy's indexing."""

import numpy as np
import pytest

from rip.color.pixels import plane_of


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("inks", [1, 3, 4, 6])
@pytest.mark.parametrize("offset", [0, 1])  # a reader's buffer need not start on a word
def test_a_plane_is_one_ink(dtype, inks, offset):
    samples = np.random.default_rng(0).integers(0, 65536, offset + 3 * 71 * inks).astype(dtype)
    band = samples[offset:].reshape(3, 71, inks)
    for ink in range(inks):
        plane = plane_of(band, ink)
        assert plane.flags.c_contiguous
        np.testing.assert_array_equal(plane, band[:, :, ink], strict=True)
