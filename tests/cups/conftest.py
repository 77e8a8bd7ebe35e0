import subprocess

import pytest

from support import missing, program


@pytest.fixture(scope="session")
def ppds(tmp_path_factory):
    """A folder of real vendors' PPDs: deskjet, laserjet, zebra and the rest of CUPS's own, and pwgrast."""
    folder = tmp_path_factory.mktemp("ppds")
    for source in ("sample", "cupsfilters"):
        command = [program("ppdc"), "-d", folder, f"/usr/share/cups/drv/{source}.drv"]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            missing(f"{source}.drv")
    return folder
