"""Finds this machine's C++ compilers, and runs them."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from ..errors import BackendError
from ..machine import IS_WINDOWS
from .cache import writable_folder

LIBRARY_SUFFIX = ".dll" if IS_WINDOWS else ".so"

# MinGW's g++ misaligns vectors on the stack, and Python would not find its own libraries.
MINGW_FLAGS = ("-Wa,-muse-unaligned-vector-move", "-static")


@dataclass(frozen=True)
class Compiler:
    name: str
    command: tuple[str, ...]

    def _call(self, arguments: Sequence[str], source: str = "", **environment: str) -> str:
        try:
            done = subprocess.run(
                [*self.command, *arguments],
                input=source,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                env=os.environ | environment,
            )
        except OSError as error:
            raise BackendError(f"{self.name} does not start: {error}") from None
        if done.returncode:
            lines = done.stderr.strip().splitlines()
            telling = [line for line in lines if "error" in line.lower()] or lines
            raise BackendError("\n    ".join([f"{self.name} cannot compile it.", *telling[:2]]))
        return done.stdout

    def version(self) -> str:
        return self._call(["--version"]).partition("\n")[0]

    def _compile(self, arguments: Sequence[str], source: str, scratch: str) -> None:
        is_mingw = IS_WINDOWS and "Free Software Foundation" in self._call(["--version"])
        self._call([*MINGW_FLAGS * is_mingw, *arguments], source)

    def build(self, source: str, flags: Sequence[str]) -> bytes:
        """Compiles `source`, and returns the bytes of the library."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            built = Path(scratch, f"kernel{LIBRARY_SUFFIX}")
            self._compile([*flags, "-x", "c++", "-", "-o", str(built)], source, scratch)
            if not built.exists():
                raise BackendError(f"{self.name} wrote no library.")
            return built.read_bytes()


@dataclass(frozen=True)
class Zig(Compiler):
    """Zig's clang. It first builds any C or C++ library that it links, which takes over a minute.

    The kernel needs neither, so it is built *bare*, in seconds.
    """

    is_bare: bool

    def _compile(self, arguments: Sequence[str], source: str, scratch: str) -> None:
        own = ["-g0", *["-ffreestanding", "-nostdlib", "-DLORENTZ_BARE"] * self.is_bare]
        # Unlike other compilers, Zig tunes for this processor unless it is told otherwise.
        if not any(word.startswith(("-march=", "-mcpu=")) for word in arguments):
            own.append("-mcpu=baseline")
        cache = str((not self.is_bare and writable_folder("zig")) or scratch)
        folders = {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache}
        self._call([*own, *arguments], source, **folders)


def zig_compilers() -> list[Compiler]:
    """Zig from the package `ziglang`, bare and then with its libraries, if it is installed."""
    if not find_spec("ziglang"):
        return []
    zig = (sys.executable, "-m", "ziglang")
    return [Zig("Zig", (*zig, "cc"), True), Zig("Zig and its libraries", (*zig, "c++"), False)]


def _words_of(command: str) -> list[str]:
    if shutil.which(command):  # a path with spaces and no quotes
        return [command]
    try:
        if IS_WINDOWS:  # where a backslash escapes nothing
            return [word.strip('"') for word in shlex.split(command, posix=False)]
        return shlex.split(command)
    except ValueError as error:
        raise BackendError(f"CXX cannot be read: {error}.") from None


def named_compiler() -> str:
    return os.environ.get("CXX", "").strip()


def compilers() -> list[Compiler]:
    """The compilers to try, in turn: the one that CXX names, or else all that there are."""
    if named_compiler() == "zig" and (zigs := zig_compilers()):
        return zigs
    if named := named_compiler():
        program, *arguments = _words_of(named)
        if not (path := shutil.which(program)):
            raise BackendError(f"CXX names {program}, which was not found.")
        return [Compiler(program, (path, *arguments))]
    paths = {name: shutil.which(name) for name in ("g++", "clang++", "c++")}
    own = [Compiler(name, (path,)) for name, path in paths.items() if path]
    if found := own + zig_compilers():
        return found
    raise BackendError("no C++ compiler was found.")
