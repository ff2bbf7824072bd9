"""Compiles C++ for the host, and keeps the libraries in the cache.

A library's file is named KEY-COMPILER.DIGEST. The digest of its bytes tells a damaged one, which
would crash, without a change to the file, which macOS has signed. Every compiler gives the same
bits, so a machine without one takes any library of the right key.
"""

import ctypes
import hashlib
import platform
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import BackendError
from ..machine import IS_WINDOWS, processor_features
from .activity import compiling
from .cache import cache_folders, put
from .processors import NATIVE, Family, own_families
from .toolchain import LIBRARY_SUFFIX, Compiler, compilers, named_compiler

FLAGS = (
    "-std=c++17",
    "-O2",
    "-falign-functions=64",  # else unrelated code shifts the event loop, which can cost 3%
    *NATIVE,
    "-fno-fast-math",  # which CXX may hold, and some compilers assume
    "-ffp-contract=off",  # so that the host rounds exactly as the GPU does
    "-fno-math-errno",
    "-fvisibility=hidden",
    *["-fPIC"] * (not IS_WINDOWS),
    "-shared",
)

_HOW_TO_GET = "Install a compiler: `pip install ziglang`, or g++ from version 8, or clang++."


class _NoPlaceError(BackendError):
    def __init__(self, cause: object) -> None:
        super().__init__(
            f"there is no place for the compiled kernel ({cause}). Set GPU_LORENTZ_CACHE to a "
            "folder that you can write and run programs in."
        )


def _digest(data: bytes, digits: int = 16) -> str:
    return hashlib.sha256(data).hexdigest()[:digits]


def cache_key(source: str, flags: Sequence[str]) -> str:
    parts = [source, *flags, platform.system(), platform.machine(), platform.libc_ver()[0]]
    if NATIVE[0] in flags:
        parts += sorted(processor_features())
    return _digest("\0".join(parts).encode(), 32)


def _stem(source: str, flags: Sequence[str]) -> str:
    return f"{cache_key(source, flags)}-{_digest(named_compiler().encode(errors='replace'), 8)}"


def flags_for(family: Family, flags: Sequence[str] = FLAGS) -> tuple[str, ...]:
    return (*(flag for flag in flags if flag not in NATIVE), *family.flags)


def _choices_of(flags: Sequence[str]) -> list[Sequence[str]]:
    """The flags, and then those for each family that this processor belongs to."""
    families = own_families() if NATIVE[0] in flags else []
    return [flags, *(flags_for(family, flags) for family in families)]


def _intact(stem: str) -> Iterator[Path]:
    """The whole libraries in the cache whose names begin with `stem`."""
    for folder in cache_folders():
        with suppress(OSError):
            for path in sorted(folder.glob(f"{stem}*{LIBRARY_SUFFIX}")):
                with suppress(OSError):
                    if path.stem.endswith(_digest(path.read_bytes())):
                        yield path.absolute()


def _cached(*stems: str) -> ctypes.CDLL | None:
    for path in (path for stem in stems for path in _intact(stem)):
        with suppress(OSError):
            return ctypes.CDLL(str(path))
    return None


def _builds(
    source: str, choices: Sequence[Sequence[str]], what: str, failures: list[str]
) -> Iterator[tuple[Compiler, bytes]]:
    """Yields a library from each compiler that makes one, with the first flags that it accepts."""
    for compiler in compilers():
        errors = []
        for flags in choices:
            try:
                with compiling(f"{what} with {compiler.name}"):
                    library = compiler.build(source, flags)
            except BackendError as error:
                errors.append(str(error))
            else:
                yield compiler, library
                break
        else:
            failures.append(errors[0])


def _copies(stem: str, library: bytes) -> Iterator[Path]:
    """Puts a library into one cache folder after the other, for as long as the caller asks."""
    failure: object = "no folder was found"
    has_place = False
    for folder in cache_folders():
        try:
            path = put(folder / f"{stem}.{_digest(library)}{LIBRARY_SUFFIX}", library)
        except OSError as error:
            failure = error
        else:
            has_place = True
            yield path.absolute()
    if not has_place:
        raise _NoPlaceError(failure)


def _compiled(source: str, flags: Sequence[str], what: str) -> ctypes.CDLL:
    failures: list[str] = []
    # A compiler may refuse to tune for this processor. It then gets the processor's best family.
    for compiler, library in _builds(source, _choices_of(flags)[:2], what, failures):
        for path in _copies(_stem(source, flags), library):
            try:
                return ctypes.CDLL(str(path))
            except OSError as error:
                failure = error
                with suppress(OSError):
                    path.unlink()
        failures.append(
            f"{compiler.name} made a library that does not load ({failure}). If the cache allows "
            "no programs, set GPU_LORENTZ_CACHE to another folder."
        )
    raise _none_works(failures)


def _none_works(failures: Sequence[str]) -> BackendError:
    return BackendError("\n    ".join(["no C++ compiler works for the kernel.", *failures]))


def _with_remedy(error: BackendError, *more: str) -> BackendError:
    if isinstance(error, _NoPlaceError):
        return error
    remedy = (
        "Unset CXX, so that the usual compilers are tried." if named_compiler() else _HOW_TO_GET
    )
    return BackendError("\n    ".join([str(error), remedy, *more]))


def load_library(source: str, flags: Sequence[str] = FLAGS, what: str = "C++") -> ctypes.CDLL:
    """The library of `source`, from the cache or a compiler. `what` names it to the user."""
    if library := _cached(_stem(source, flags)):
        return library
    try:
        return _compiled(source, flags, what)
    except BackendError as error:
        if library := _cached(*(cache_key(source, choice) for choice in _choices_of(flags))):
            return library
        missing = (
            "Or run `gpu-lorentz compile` with this config where there is a compiler. No intact "
            f"copy of {what} for this processor is in {' or '.join(map(str, cache_folders()))}."
        )
        raise _with_remedy(error, missing) from None


def compile_ahead(source: str, flags: Sequence[str], what: str) -> Path:
    """Puts a library into the first cache folder that takes it, and returns its file.

    It may be for another processor.
    """
    stem = _stem(source, flags)
    if path := next(_intact(stem), None):
        return next(_copies(stem, path.read_bytes()))
    failures: list[str] = []
    try:
        for _, library in _builds(source, _choices_of(flags)[:2], what, failures):
            return next(_copies(stem, library))
        raise _none_works(failures)
    except BackendError as error:
        raise _with_remedy(error) from None
