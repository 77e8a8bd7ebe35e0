"""Compiled code: kept, checked before it runs, and the same on any CPU."""

import os
import subprocess
import sys

import numpy as np
import pytest

from rip.kernels import inking

from support import run_rip

JOB = """
import logging, sys, numpy, rip
logging.basicConfig(level="INFO")
dots = rip.halftone(numpy.full((512, 512), 191, numpy.uint8), method="blue-noise")
print(round(dots.mean(), 2), "compiled" if "numba" in sys.modules else "loaded")
"""


def start(cache, **variables):
    environment = os.environ | {"HALFTONE_RIP_CACHE": str(cache)} | variables
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", JOB], env=environment, stdout=pipe, stderr=pipe, text=True)


def outcome(job):
    """How it got its code, and what it said."""
    out, said = job.communicate()
    assert job.returncode == 0 and out.startswith("0.25 "), said
    return out.split()[1], said


def test_two_first_runs_at_once_say_so_and_the_next_only_loads(tmp_path):
    outcomes = [outcome(job) for job in [start(tmp_path / "new"), start(tmp_path / "new")]]
    assert any("compiling" in said for _, said in outcomes)
    assert outcome(start(tmp_path / "new")) == ("loaded", "")
    assert {path.suffix for path in (tmp_path / "new").iterdir()} == {".code"}


def test_an_entry_that_is_not_what_we_wrote_is_rebuilt(tmp_path):
    outcome(start(tmp_path))
    (entry,) = tmp_path.glob("*.code")
    assert outcome(start(tmp_path, NUMBA_CPU_NAME="generic"))[0] == "compiled"
    (other,) = set(tmp_path.glob("*.code")) - {entry}
    good = entry.read_bytes()
    for bad in (good[:100], good[:-9] + bytes([good[-9] ^ 1]) + good[-8:], other.read_bytes()):
        entry.write_bytes(bad)
        assert outcome(start(tmp_path))[0] == "compiled"
    entry.chmod(0o666)
    assert outcome(start(tmp_path))[0] == "compiled"
    assert outcome(start(tmp_path))[0] == "loaded"


def test_it_runs_with_nowhere_to_keep_code(tmp_path):
    (tmp_path / "file").touch()
    assert "HALFTONE_RIP_CACHE" in outcome(start(tmp_path / "file/cache"))[1]


def test_an_edit_to_an_imported_helper_is_noticed():
    from rip.kernels import cache, strategies, window

    assert cache._scan(cache._HERE / "window.py")[0] in cache._sources(strategies.sweep.__wrapped__)
    assert cache._scan(cache._HERE / "lowering.py")[0] in cache._sources(window.blur.__wrapped__)


def test_a_kernel_refuses_a_strided_array():
    with pytest.raises(TypeError, match="C-contiguous"):
        inking.widen(np.zeros((1, 8), np.uint8)[:, ::2], 0, np.zeros((1, 4), np.uint16), 0)


EVERY_METHOD = """
import zlib, numpy, rip
from rip.methods import NAMES
page = (numpy.add.outer(numpy.arange(150), numpy.arange(300)) * 7 // 12 % 256).astype(numpy.uint8)
for name in NAMES:
    for profile in ("mono", "laser-600") * (name != "screen"):
        print(name, profile, zlib.crc32(rip.halftone(page, method=name, profile=profile)))
"""


def test_a_generic_cpu_makes_the_same_dots():
    def checksums(**variables):
        return subprocess.check_output(
            [sys.executable, "-c", EVERY_METHOD], env=os.environ | variables, text=True
        )

    assert checksums(NUMBA_CPU_NAME="generic") == checksums()


def test_after_warm_no_ordinary_job_compiles():
    run_rip("warm")
    check = EVERY_METHOD + "import sys; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, check=False).returncode == 0
