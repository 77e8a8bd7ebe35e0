"""Calling a kernel: its arguments go into a frame of 64-bit words, and their types choose the code."""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
Kind = tuple[Any, ...]  # ("array", dtype, ndim), ("int",), ("float",), ("fixed", n), ("tuple", class, kinds)

HELPERS: list[Callable[..., Any]] = []  # the compiler registers these with numba


class Fixed(int):
    """An int argument that is compiled in, so that loops over it unroll."""


def bundle(fields: T) -> T:
    """A named tuple that is described once, not on each of the many calls that it is passed to."""
    words: list[int] = []
    bundled = _with_attributes(type(fields))(*fields)  # type: ignore[misc, arg-type]
    bundled.described = _describe(fields, words), words
    return bundled


@functools.cache
def _with_attributes(cls: type) -> Any:
    return type(cls.__name__, (cls,), {})


def helper(function: F) -> F:
    """Mark a function that kernels call. It is always inlined."""
    HELPERS.append(function)
    return function


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function run as machine code when Python calls it, with positional arguments."""
    loaded: dict[tuple[Kind, ...], Any] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        words: list[int] = []
        kinds = tuple([_describe(argument, words) for argument in arguments])
        entry = loaded.get(kinds)
        if entry is None:
            from rip.kernels.cache import load

            entry = loaded[kinds] = load(function, kinds)
        result = (ctypes.c_int64 * 2)()  # numba's convention: room for a value, and for an exception
        if entry(result, ctypes.byref(result, 8), struct.pack(f"{len(words)}q", *words)):
            raise IndexError(f"kernel {function.__name__} went out of bounds")
        return result[0]

    return call  # type: ignore[return-value]


def _describe(argument: Any, words: list[int]) -> Kind:
    if type(argument) is int:
        words.append(argument)
        return ("int",)
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        if not (flags.c_contiguous and flags.aligned and argument.dtype.isnative):
            raise TypeError("a kernel takes only aligned, C-contiguous arrays in native byte order")
        if flags.writeable and argument.size:  # the quicker way
            words.append(ctypes.addressof(ctypes.c_char.from_buffer(argument)))  # type: ignore[arg-type]
        else:
            words.append(argument.ctypes.data)
        words.extend(argument.shape)
        return ("array", argument.dtype, argument.ndim)
    if isinstance(argument, bool | np.bool_ | Fixed):
        return ("fixed", int(argument))
    if isinstance(argument, int | np.integer):
        words.append(int(argument))
        return ("int",)
    if isinstance(argument, float | np.floating):
        words.extend(struct.unpack("q", struct.pack("d", argument)))
        return ("float",)
    if isinstance(argument, tuple):
        if described := getattr(argument, "described", None):
            words.extend(described[1])
            return described[0]
        return ("tuple", type(argument), tuple([_describe(item, words) for item in argument]))
    raise TypeError(f"a kernel cannot take a {type(argument).__name__}")
