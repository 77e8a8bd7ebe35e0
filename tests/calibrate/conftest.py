import logging
from typing import NamedTuple

import pytest

from rip.cli.calibrate import command
from rip.errors import log


class Said(NamedTuple):
    out: str
    notes: str
    warnings: str


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys, caplog):
    """`rip calibrate`, run in this process and in an empty folder. Its errors are raised."""
    monkeypatch.chdir(tmp_path)
    level = log.level

    def run(*arguments):
        caplog.clear()
        capsys.readouterr()
        with caplog.at_level(logging.INFO, "rip"):
            command.main(list(map(str, arguments)), standalone_mode=False)
        said = {
            kind: "\n".join(record.getMessage() for record in caplog.records if record.levelno == kind)
            for kind in (logging.INFO, logging.WARNING)
        }
        return Said(capsys.readouterr().out, said[logging.INFO], said[logging.WARNING])

    yield run
    log.setLevel(level)
