"""From the files, folders and patterns that were named to one task for each file."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rip.batch.task import Result, Task, failure
from rip.errors import RipError, UsageError, describe
from rip.formats import WRITERS
from rip.formats.naming import Naming, literal

# What is taken from a folder. A file that is named, or fits a pattern, is taken whatever its suffix.
SUFFIXES = (
    *(".tif", ".tiff", ".btf", ".pnm", ".pbm", ".pgm", ".ppm", ".pam", ".ras", ".cups", ".pwg", ".urf"),
    *(".pdf", ".ps", ".eps", ".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".jp2", ".j2k", ".jpx"),
    *(".webp", ".avif", ".gif", ".bmp", ".pcx", ".tga", ".psd"),
)
_WILDCARD = re.compile(r"[*?[]")


@dataclass
class Plan:
    root: str  # the output folder, as far as no {ink} or {page} is in it
    tasks: list[Task] = field(default_factory=list)
    failures: list[Result] = field(default_factory=list)  # names that led to no file
    ignored: int = 0  # files in folders whose suffix is no picture's


def make_plan(inputs: Iterable[str], out_dir: str, format: str) -> Plan:
    """Refuses, before anything is written, results that would land on each other or on an input."""
    if not out_dir:
        raise UsageError("--out-dir is empty; it takes a folder")
    plan = Plan(os.path.dirname(Naming(os.path.join(out_dir, "")).fixed_start) or os.curdir)
    claimed: dict[str, Task] = {}
    for source, relative in (found for given in inputs for found in _expand(given, plan)):
        task = Task(source, os.path.join(out_dir, literal(_renamed(relative, format))))
        rival = claimed.setdefault(_key(task.destination), task)
        if rival is task:
            plan.tasks.append(task)
        elif os.path.realpath(rival.source) != os.path.realpath(source):
            raise UsageError(f"{rival.source} and {source} would both become {task.destination}")
    sources = {_identity(task.source) for task in plan.tasks} - {None}
    for task in plan.tasks:
        if _identity(path := Naming(task.destination).fixed_start) in sources:
            raise RipError(f"{path}: the output is the same file as an input; choose another --out-dir")
        folder = task.destination
        while len(folder := os.path.dirname(folder)) > len(out_dir):
            if other := claimed.get(_key(folder)):
                raise UsageError(
                    f"{other.source} would become {folder}, which {task.source} needs as a folder"
                )
    return plan


def _expand(given: str, plan: Plan) -> Iterator[tuple[str, str]]:
    """Each file that a name stands for, and its place under the output folder."""
    if given == "-":
        raise UsageError("a batch cannot read standard input; use `rip halftone`")
    wildcard = None if os.path.lexists(given) else _WILDCARD.search(given)
    if wildcard:
        base = os.path.dirname(given[: wildcard.start()]) or os.curdir
        matches = sorted(glob.glob(given, recursive=True))
        if _is_within(plan.root, base) and not _is_within(base, plan.root):  # results are not inputs
            matches = [match for match in matches if not _is_within(match, plan.root)]
        if not matches:
            plan.failures.append(failure(given, "no file fits this pattern"))
        for match in matches:
            if not os.path.isdir(match):
                yield match, _place(match, base)
            elif "**" not in given:  # which has found the folder's files itself
                yield from _walk(match, _place(match, base), plan)
    elif os.path.isdir(given):
        if _identity(given) == _identity(plan.root):
            raise RipError(f"{given}: the output folder is the input folder; choose another --out-dir")
        yield from _walk(given, "", plan)
    else:
        yield given, os.path.basename(given)


def _walk(folder: str, place: str, plan: Plan, above: tuple[object, ...] = ()) -> Iterator[tuple[str, str]]:
    if (identity := _identity(folder)) in (_identity(plan.root), *above):  # results, or a loop of links
        return
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError as error:
        plan.failures.append(failure(folder, describe(error)))
        return
    for name in names:
        path = os.path.join(folder, name)
        if os.path.isdir(path):
            yield from _walk(path, os.path.join(place, name), plan, (identity, *above))
        elif name.lower().endswith(SUFFIXES):
            yield path, os.path.join(place, name)
        else:
            plan.ignored += 1


def _place(match: str, base: str) -> str:
    """A match's path below the pattern's first wildcard. It never leads out of the output folder."""
    return os.sep.join(part for part in os.path.relpath(match, base).split(os.sep) if part != os.pardir)


def _renamed(name: str, format: str) -> str:
    stem, suffix = os.path.splitext(name)
    suffixes = WRITERS[format].suffixes
    if suffix.lower() in suffixes and format != "pnm":  # there, the suffix would choose the kind
        return name
    return (stem if suffix.lower() in SUFFIXES else name) + suffixes[0]  # scan.001 and scan.002 stay apart


def _key(path: str) -> str:
    """The same for names that the usual file system here takes for one."""
    return path.casefold() if sys.platform in ("darwin", "win32") else path


def _identity(path: str) -> int | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev << 128 | status.st_ino


def _is_within(path: str, folder: str) -> bool:
    return os.path.join(os.path.realpath(path), "").startswith(os.path.join(os.path.realpath(folder), ""))
