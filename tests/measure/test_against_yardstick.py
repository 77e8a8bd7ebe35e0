import numpy as np
import pytest

from rip.measure.perceived import perceived_error, seam_ratio
from rip.measure.texture import anisotropy_db

from support import yardstick


@pytest.mark.parametrize("grey", [30, 100, 128, 255])
def test_the_same_numbers_as_the_independent_measures(grey):
    theirs = yardstick()
    page = np.full((512, 1024), grey, np.uint8)
    wanted, dots = 1 - page / 255, theirs.pillow_dots(page)
    assert perceived_error(wanted, dots) == pytest.approx(theirs.perceived_error(wanted, dots), 1e-4)
    assert perceived_error(wanted, dots, 2) == pytest.approx(theirs.perceived_error(wanted, dots, 2), 1e-4)
    assert anisotropy_db(dots) == pytest.approx(theirs.anisotropy_db(dots), 1e-6)
    if grey != 255:
        assert seam_ratio(wanted, dots) == pytest.approx(theirs.seam_ratio(wanted, dots), 1e-4)
