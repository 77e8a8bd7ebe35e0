"""Compiler and cache policy: which machine code a kernel gets, where it is kept, and when it is trusted.

An entry is named by everything that decides the code, and starts with a digest of that name and the
code. So a stale entry is never looked for, and a damaged or foreign one is rebuilt, never run.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from rip.errors import log
from rip.kernels.calling import Kind

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
BOUNDS_CHECK = os.environ.get("HALFTONE_RIP_BOUNDS_CHECK") == "1"
_HERE = Path(__file__).parent
_DIGEST_BYTES = 32

_lock = threading.RLock()
_entries: dict[str, Any] = {}


def load(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> Any:
    """The kernel's code for these argument types, from the cache or else from the compiler."""
    module = function.__module__.rpartition(".")[2]
    with _lock:
        facts = (_toolchain(), _sources(function), function.__qualname__, kinds, BOUNDS_CHECK)
        name = f"{module}_{function.__name__}_{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}"
        if name not in _entries:
            code = _read(name)
            if code is None:
                _announce()
                from rip.kernels.compiler import compile_kernel

                code = compile_kernel(function, kinds, name, _machine(), BOUNDS_CHECK)
                _write(name, code)
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _entries[name] = ENTRY(_engine().get_function_address(name))
        return _entries[name]


def folder() -> Path:
    """Where compiled code is kept: HALFTONE_RIP_CACHE, or the user's cache folder."""
    if chosen := os.environ.get("HALFTONE_RIP_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("halftone-rip")


def is_usable() -> bool:
    """Whether the folder exists (it is made if it can be), takes files, and is ours alone."""
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        return _is_private(folder().stat()) and os.access(folder(), os.W_OK)
    except (OSError, RuntimeError):  # RuntimeError: no home folder
        return False


def _is_private(status: os.stat_result) -> bool:
    # Whoever can write an entry runs code as us.
    return sys.platform == "win32" or (status.st_uid in (0, os.geteuid()) and not status.st_mode & 0o022)


def _seal(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(name: str) -> bytes | None:
    try:
        with (folder() / f"{name}.code").open("rb") as file:
            if not (_is_private(folder().stat()) and _is_private(os.fstat(file.fileno()))):
                return None
            seal, code = file.read(_DIGEST_BYTES), file.read()
    except (OSError, RuntimeError):
        return None
    return code if seal == _seal(name, code) else None


def _write(name: str, code: bytes) -> None:
    if not is_usable():
        return
    with contextlib.suppress(OSError):  # a full disk costs only the next start
        handle, draft = tempfile.mkstemp(dir=folder(), suffix=".part")
        try:
            with open(handle, "wb") as file:
                file.write(_seal(name, code) + code)
            os.replace(draft, folder() / f"{name}.code")
        finally:
            Path(draft).unlink(missing_ok=True)


@functools.cache
def _announce() -> None:
    if is_usable():
        log.info("compiling for this CPU; this happens once, and `rip warm` does it ahead")
    else:
        log.info(
            "compiling for this CPU; set HALFTONE_RIP_CACHE to a private, writable folder to keep the code"
        )


@functools.cache
def _cpu() -> tuple[str, str]:
    """Name and features. numba's own variables hold it to another CPU, such as "generic"."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list features on some systems
        return llvm.get_host_cpu_name(), ""


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(cpu=name, features=features, opt=3, reloc=relocation, jit=True)


@functools.cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())


@functools.cache
def _toolchain() -> tuple[object, ...]:
    # numba's version is read from its file: importing it is the cost that the cache spares.
    spec = importlib.util.find_spec("numba")
    numba = Path(spec.origin).with_name("_version.py").read_bytes() if spec and spec.origin else b""
    return numba, llvmlite.__version__, sys.version_info[:2], llvm.get_process_triple(), _cpu()


def _sources(function: Callable[..., Any]) -> list[bytes]:
    """Digests of the kernel's file, the compiler's, and every file of this package that those import."""
    paths = [Path(function.__code__.co_filename), _HERE / "compiler.py", _HERE / "cache.py"]
    for path in paths:
        paths.extend(other for other in _scan(path)[1] if other not in paths)
    return [_scan(path)[0] for path in paths]


@functools.cache
def _scan(path: Path) -> tuple[bytes, list[Path]]:
    text = path.read_bytes()
    names = re.findall(r"\w+", " ".join(re.findall(r"^from rip\.kernels(.*)", text.decode(), re.MULTILINE)))
    imported = [_HERE / f"{name}.py" for name in dict.fromkeys(names)]
    return hashlib.sha256(text).digest(), [other for other in imported if other.is_file()]
