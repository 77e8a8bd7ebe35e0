"""What earlier runs finished: a line for each result, added when its files are in place.

A line holds a digest of the settings and of the times and sizes of the input and its results. It can
only ever spare work: one that is missing, torn or out of date means that the file is done again.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable

from rip.batch.task import Task
from rip.files import atomic_write, blamed_on

NAME = ".rip-batch"


class Ledger:
    def __init__(self, root: str, fingerprint: str) -> None:
        self._root = root
        self._path = os.path.join(root, NAME)
        self._fingerprint = fingerprint
        with blamed_on(self._path):
            self._lines = self._read()[0]
            self._file = open(self._path, "ab", buffering=0)  # noqa: SIM115

    def finished(self, task: Task, stamp: str) -> tuple[str, ...]:
        """The task's files, if they were made with these settings from this input, and are untouched."""
        line = self._lines.pop(os.path.relpath(task.destination, self._root), None)
        if line is None:
            return ()
        _, digest, *names = json.loads(line)
        files = tuple(os.path.join(self._root, name) for name in names)
        return files if digest and digest == self._digest(stamp, files) else ()

    def record(self, task: Task, stamp: str, files: tuple[str, ...]) -> None:
        key, *names = (os.path.relpath(path, self._root) for path in (task.destination, *files))
        line = json.dumps([key, self._digest(stamp, files), *names])
        with blamed_on(self._path):
            self._file.write(f"\n{line}".encode())  # the break first: it ends a line that was torn

    def tidy(self) -> None:
        """Drop the lines that later ones have replaced. No other run may be using the ledger."""
        lines, count = self._read()
        if not lines:
            os.unlink(self._path)
        elif count > len(lines):
            with atomic_write(self._path) as file:
                file.write(b"\n".join(lines.values()))

    def close(self) -> None:
        self._file.close()

    def _read(self) -> tuple[dict[str, bytes], int]:
        lines, count = {}, 0
        with contextlib.suppress(FileNotFoundError), open(self._path, "rb") as file:
            for line in filter(None, map(bytes.strip, file)):
                count += 1
                with contextlib.suppress(ValueError, RecursionError):
                    entry = json.loads(line)
                    if isinstance(entry, list) and len(entry) > 2 and all(isinstance(x, str) for x in entry):
                        lines[entry[0]] = line
        return lines, count

    def _digest(self, stamp: str, files: Iterable[str]) -> str:
        try:
            results = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, files)]
        except (OSError, ValueError):
            return ""
        return hashlib.sha256(f"{self._fingerprint} {stamp} {results}".encode()).hexdigest()[:32]


def stamp_of(status: os.stat_result) -> str:
    """Tells an input from any later state of it. No program can set the change time back."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
