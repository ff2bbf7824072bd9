"""Where a store lies: in a folder, in a zip file or at a URL. All are read as pathlib reads."""

import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, Protocol, Self

from ..paths import as_path, is_url


class Location(Protocol):
    """The part of `pathlib.Path` that reading a store takes."""

    @property
    def name(self) -> str: ...

    def __truediv__(self, name: str, /) -> Self: ...

    def open(self, mode: str, /) -> IO[Any]: ...

    def read_bytes(self) -> bytes: ...

    def iterdir(self) -> Iterable[Self]: ...

    def exists(self) -> bool: ...

    def is_dir(self) -> bool: ...

    def is_file(self) -> bool: ...

    def is_symlink(self) -> bool: ...


def is_zip_file(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path))


def names_a_store(source: object) -> bool:
    """Tells a store from a config's file."""
    return is_url(source) or (path := as_path(source, "source")).is_dir() or is_zip_file(path)


def located(value: object, argument: str) -> Location:
    """The store that the user has named, for reading."""
    path = None if is_url(value) else as_path(value, argument)
    if path and not is_zip_file(path):
        return path
    from .foreign import at_url, in_zip  # fsspec is slow to import

    return in_zip(path) if path else at_url(str(value))


def walk(folder: Location, prefix: str = "") -> Iterator[str]:
    """Yields the names of all files and links below a folder, as in `density/c/0`."""
    try:  # listing a file raises another error on each system
        paths = list(folder.iterdir()) if prefix or folder.is_dir() else []
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            yield from walk(path, f"{prefix}{path.name}/")
        else:
            yield prefix + path.name
