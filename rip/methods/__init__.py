"""The halftoning methods. Each is a module with a `METHOD`, imported when it is asked for."""

from importlib import import_module

from rip.errors import UsageError, suggest
from rip.methods.base import Method

DEFAULT = "dbs"
NAMES = (
    "threshold",
    "bayer",
    "clustered",
    "blue-noise",
    "screen",
    "floyd-steinberg",
    "jarvis",
    "stucki",
    "tded",
    "modified-ed",
    "med",
    "dbs",
)


def find(name: str) -> Method:
    if name not in NAMES:
        raise UsageError(f"there is no method {name!r}; {suggest(str(name), NAMES)}")
    return import_module(f"rip.methods.{name.replace('-', '_')}").METHOD
