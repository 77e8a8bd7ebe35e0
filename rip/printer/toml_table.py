"""TOML that a person typed: every complaint has its line, the value found, and what would fit."""

import json
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

from rip.errors import RipError, suggest

Key: TypeAlias = tuple[str | int, ...]  # such as ("ink", 0, "rho")

_PART = r"""(?:"[^"]*"|'[^']*'|[\w-]+)"""
_NAME = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_NAME})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_NAME})\s*=")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_SLIPS = (  # what a line that is not TOML may hold, and how to mend it
    ("[\u2018\u2019\u201c\u201d\u201e]", 'write plain quotes, as in "K"'),
    ("[\u00a0\u2000-\u200b\u202f\ufeff]", "it holds a space that is not a plain one"),
    (r'"[^"]*\\', "write a file name with / or in 'single quotes'"),
    (r"\d\s*%", "leave the per cent sign out"),
    (r"=\s*\d+,\d+\s*$", "write a decimal point, or a list in [brackets]"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*$", "write true or false, in small letters"),
    (r"=\s*\d*[^\W\d]", 'put text in quotes, as in name = "K"'),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


@dataclass(frozen=True)
class TomlTable:
    file: str
    values: dict[str, Any]
    lines: dict[Key, int]  # of the whole file
    key: Key = ()

    @classmethod
    def parse(cls, text: str, file: str) -> "TomlTable":
        try:
            return cls(file, tomllib.loads(text), dict(_key_lines(text)))
        except tomllib.TOMLDecodeError as error:
            raise RipError(f"{file}: {_syntax_fault(str(error), text)}") from None
        except (RecursionError, ValueError):
            raise RipError(f"{file}: a list is nested too deeply, or a number is too long") from None

    def fail(self, name: str, problem: str) -> NoReturn:
        """Complain at the key's line, or else at that of the nearest table around it."""
        key = (*self.key, name)
        while key and key not in self.lines:
            key = key[:-1]
        raise RipError(
            f"{self.file}: line {self.lines[key]}: {problem}" if key else f"{self.file}: {problem}"
        )

    def refuse(self, name: str, fits: str) -> NoReturn:
        self.fail(name, f"{name} is {shown(self.values[name])}; it takes {fits}")

    def text(self, name: str, default: Any = None, choices: Collection[str] = ()) -> Any:
        if name not in self.values:
            return default
        value = self.values[name]
        if value != default and not is_name(value):
            self.refuse(name, "one line of text in quotes")
        if choices and value.strip().lower() not in choices:
            self.fail(name, f"{name} is {shown(value)}; {suggest(value, choices)}")
        return value.strip().lower() if choices else value.strip()

    def switch(self, name: str, default: bool = False) -> bool:
        if not isinstance(value := self.values.get(name, default), bool):
            self.refuse(name, "true or false, without quotes")
        return value

    def number(self, name: str, default: Any, low: float, high: float) -> Any:
        if name not in self.values:
            return default
        if not is_number(self.values[name], low, high):
            self.refuse(name, f"a number from {low:g} to {high:g}")
        return float(self.values[name])

    def numbers(self, name: str, low: float, high: float, fits: str) -> tuple[float, ...]:
        """A list of numbers; a single one counts as a list of one."""
        values = self.listed(name)
        if not values or not all(is_number(value, low, high) for value in values):
            self.refuse(name, fits)
        return tuple(map(float, values))

    def listed(self, name: str) -> list[Any]:
        value = self.values.get(name, [])
        return value if isinstance(value, list) else [value]

    def table(self, name: str) -> "TomlTable":
        if not isinstance(values := self.values.get(name, {}), dict):
            self.fail(name, f"{name} must be a table, under the heading [{name}]")
        return TomlTable(self.file, values, self.lines, (*self.key, name))

    def tables(self, name: str) -> list["TomlTable"]:
        values = self.values.get(name, [])
        if not isinstance(values, list) or not all(isinstance(item, dict) for item in values):
            self.fail(name, f"each {name} needs the heading [[{name}]], with two brackets")
        return [TomlTable(self.file, item, self.lines, (*self.key, name, i)) for i, item in enumerate(values)]


def is_number(value: object, low: float = -math.inf, high: float = math.inf) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip()) and not _CONTROL.search(value)


def shown(value: object) -> str:
    """A value much as it was typed, cut short."""
    try:
        text = json.dumps(value, default=str, ensure_ascii=False)
    except (RecursionError, ValueError):
        return "too long to show"
    return text if len(text) <= 60 else f"{text[:56]} ..."


def _key_lines(text: str) -> Iterator[tuple[Key, int]]:
    """Where keys and headings stand, the first mention last. tomllib does not tell."""
    found: list[tuple[Key, int]] = []
    table: Key = ()
    repeats: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            key = table = _parts(header[2])
            if header[1] == "[[":
                repeats[table] = repeats.get(table, -1) + 1
                key = table = (*table, repeats[table])
        elif assignment := _ASSIGNMENT.match(line):
            key = table + _parts(assignment[1])
        else:
            continue
        found += [(key[:length], number) for length in range(1, len(key) + 1)]
    return reversed(found)


def _parts(name: str) -> Key:
    return tuple(part.strip("\"'") for part in re.findall(_PART, name)[:4])


def _syntax_fault(message: str, text: str) -> str:
    problem, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
    line = lines[number - 1].partition("#")[0].strip(" \t")[:200]
    if problem.startswith("Cannot"):
        advice = "this was given before"
    else:
        advice = next((advice for slip, advice in _SLIPS if re.search(slip, line)), problem.lower())
    return f"line {number}: cannot read {line[:60]!r}: {advice}"
