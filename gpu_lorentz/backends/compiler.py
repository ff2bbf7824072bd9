"""Compiles C++ with the host's compiler, and keeps the libraries in a cache."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import BackendError
from ..machine import processor_features
from .cache import cache_folders

# Without the second flag, g++ copies 64-byte vectors in halves, and the next load waits for them.
_FOR_X86 = ("-march=native", "-mprefer-vector-width=512")

# Contraction stays off, so that the host rounds exactly as the GPU does.
FLAGS = (
    "-std=c++17",
    "-O2",
    "-falign-functions=64",  # else unrelated code shifts the event loop, which can cost 3%
    *(_FOR_X86 if platform.machine().lower() in ("x86_64", "amd64") else ("-mcpu=native",)),
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fvisibility=hidden",
    "-fPIC",
    "-shared",
)

_HOW_TO_GET = (
    "Install g++ or clang++ (`apt install g++`, `xcode-select --install`, "
    "`conda install cxx-compiler`), or set CXX to one."
)


def find_compiler() -> list[str]:
    """The command that runs the C++ compiler: the program's full path, then any arguments."""
    named = shlex.split(os.environ.get("CXX", ""))
    for program, *arguments in [named] if named else (["g++"], ["clang++"], ["c++"]):
        if path := shutil.which(program):
            return [path, *arguments]
    missing = f"CXX names {named[0]}, which was not found" if named else "no C++ compiler was found"
    raise BackendError(f"{missing}. {_HOW_TO_GET}")


def _call(command: Sequence[str], source: str = "") -> str:
    try:
        done = subprocess.run(command, input=source, capture_output=True, errors="replace")
    except OSError as error:
        raise BackendError(f"{command[0]} does not start: {error}. {_HOW_TO_GET}") from None
    if done.returncode:
        report = "\n".join(done.stderr.strip().splitlines()[:5])
        raise BackendError(
            f"{command[0]} cannot compile the kernel. {_HOW_TO_GET}\n{report}".strip()
        )
    return done.stdout


def compiler_version() -> str:
    return _call([*find_compiler(), "--version"]).partition("\n")[0]


def cache_key(source: str, flags: Sequence[str]) -> str:
    parts = [source, *find_compiler(), *flags, compiler_version(), processor_features()]
    parts += platform.libc_ver()
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def _intact(path: Path) -> bool:
    """Whether a cached library ends with the digest of the rest. A truncated one would crash."""
    with suppress(OSError):
        data = path.read_bytes()
        return hashlib.sha256(data[:-32]).digest() == data[-32:]
    return False


def _build(source: str, flags: Sequence[str], path: Path) -> None:
    """Compiles `source` to a library at `path`, and appends the library's digest.

    Concurrent builds are safe: each writes its own file, and renames it over an equivalent one.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        built = Path(scratch, path.name)
        _call([*find_compiler(), *flags, "-x", "c++", "-", "-o", str(built)], source)
        if not built.exists():
            raise BackendError(f"{find_compiler()[0]} wrote no library. {_HOW_TO_GET}")
        digest = hashlib.sha256(built.read_bytes()).digest()
        with built.open("ab") as file:
            file.write(digest)
        built.replace(path)


def load_library(source: str, flags: Sequence[str] = FLAGS) -> ctypes.CDLL:
    name = f"{cache_key(source, flags)}.so"
    failure = None
    for folder in cache_folders():
        try:
            if not _intact(folder / name):
                _build(source, flags, folder / name)
            return ctypes.CDLL(str((folder / name).absolute()))
        except OSError as error:
            failure = error
    raise BackendError(
        f"there is no place for the compiled kernel ({failure}). Set GPU_LORENTZ_CACHE to a "
        "folder that you can write and run programs in."
    )
