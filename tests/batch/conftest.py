import numpy as np
import pytest
import tifffile


@pytest.fixture
def pages(tmp_path, monkeypatch):
    """Makes pages by name, in a working folder of the test's own."""
    monkeypatch.chdir(tmp_path)

    def make(*names, side=24):
        for number, name in enumerate(names):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            tifffile.imwrite(
                name, np.random.default_rng(number).integers(0, 256, (side, side), dtype=np.uint8)
            )

    return make
