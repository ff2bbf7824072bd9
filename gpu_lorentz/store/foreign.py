"""Stores in zip files and at URLs, read through fsspec."""

import errno
import io
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, Self

import fsspec
from fsspec.implementations.zip import ZipFileSystem

from ..errors import StoreError

# A folder with one of these is the root of a store, or lies within one.
_SIGNS_OF_A_ROOT = ("zarr.json", ".zgroup", "checkpoint/job.json")


@contextmanager
def _reading(label: object) -> Iterator[None]:
    """Tells a missing file, which may be as it should, from any other failure."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, KeyError):
        raise FileNotFoundError(errno.ENOENT, "No such file", str(label)) from None
    except Exception as error:  # each protocol has errors of its own
        raise StoreError(f"{label} cannot be read: {error or repr(error)}") from None


@dataclass(frozen=True)
class ForeignPath:
    """A `Location` in a file system of fsspec's."""

    files: Any
    path: str
    label: str  # as the user would write it

    def __str__(self) -> str:
        return self.label

    def __truediv__(self, name: str) -> Self:
        return replace(self, path=posixpath.join(self.path, name), label=f"{self.label}/{name}")

    @property
    def name(self) -> str:
        return self.label.rpartition("/")[2]

    def open(self, mode: str) -> IO[bytes]:
        return io.BytesIO(self.read_bytes())

    def read_bytes(self) -> bytes:
        with _reading(self):
            return self.files.cat_file(self.path)

    def iterdir(self) -> list[Self]:
        with _reading(self):
            paths = self.files.ls(self.path, detail=False)
        return [self / name for name in {posixpath.basename(one.rstrip("/")) for one in paths}]

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def is_dir(self) -> bool:
        with _reading(self):
            return not self.path or self.files.isdir(self.path)

    def is_file(self) -> bool:
        with _reading(self):
            return self.files.isfile(self.path)

    def is_symlink(self) -> bool:
        return False


def _in_archive(outer: Any, path: str, label: str) -> ForeignPath:
    """The one store in a zip file, however deep in folders it lies."""
    with _reading(label):
        try:  # opened here, since fsspec would take a name with `*` or `::` for a pattern or chain
            files = ZipFileSystem(fsspec.core.OpenFile(outer, path), skip_instance_cache=True)
        except ValueError:  # a plain web server sends whole files only
            files = ZipFileSystem(io.BytesIO(outer.cat_file(path)), skip_instance_cache=True)
    roots = {
        name.removesuffix(sign).rstrip("/")
        for name in files.zip.namelist()
        for sign in _SIGNS_OF_A_ROOT
        if f"/{name}".endswith(f"/{sign}")
    }
    outermost = sorted(root for root in roots if not root or posixpath.dirname(root) not in roots)
    if not outermost:
        raise StoreError(f"{label} holds no store: there is no {_SIGNS_OF_A_ROOT[0]} in it.")
    if len(outermost) > 1:
        raise StoreError(
            f"{label} holds several stores: {', '.join(outermost[:8])}. Name one, as in "
            f"zip://{outermost[0]}::{label}"
        )
    return ForeignPath(files, outermost[0], label)


def in_zip(path: Path) -> ForeignPath:
    return _in_archive(fsspec.filesystem("file"), str(path), str(path))


def at_url(url: str) -> ForeignPath:
    label = url.rstrip("/")
    try:
        with _reading(url):
            files, path = fsspec.url_to_fs(url, skip_instance_cache=True)
        if path.partition("?")[0].lower().endswith(".zip"):
            return _in_archive(files, path, label)
    except FileNotFoundError:
        raise StoreError(f"{url}: there is no such store, or it cannot be reached.") from None
    return ForeignPath(files, path.rstrip("/"), label)
