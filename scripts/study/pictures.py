"""The pictures of docs/, from the demo's page."""

import shutil
import tempfile
from pathlib import Path

from rip.demo.pictures import write_demo

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for path in write_demo(Path(folder)):
            if path.name in ("methods.png", "laser.png"):
                print(shutil.copy(path, Path(__file__).parents[2] / "docs/pictures"))
