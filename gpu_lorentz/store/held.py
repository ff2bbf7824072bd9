"""A store's folder, held open. Whatever is renamed meanwhile, a writer reaches no other folder."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any, Self

from ..errors import StoreError
from .in_use import patiently

# Windows has no paths from an open folder, but neither does it rename a folder that is in use.
_CAN_HOLD = os.open in os.supports_dir_fd


class LostStoreError(StoreError):
    """The store was deleted, or its lock was, while a job was writing it."""

    exit_status = 1


@dataclass(eq=False)
class _Hold:
    given: Path
    descriptor: int | None
    # The lock's file and its identity. Once that file is gone, another writer may have begun.
    lock: "tuple[HeldPath, os.stat_result] | None" = None

    def is_at(self, path: Path) -> bool:
        with suppress(OSError):
            return self.descriptor is None or os.path.samestat(
                path.stat(), os.fstat(self.descriptor)
            )
        return False

    def whereabouts(self) -> Path | None:
        if self.is_at(self.given):
            return self.given
        with suppress(OSError):
            if self.is_at(moved := Path(f"/proc/self/fd/{self.descriptor}").readlink()):
                return moved
        return None


@dataclass(frozen=True)
class HeldPath:
    """A `Location` within a held folder, with the methods of `pathlib.Path` that a writer needs."""

    _hold: _Hold
    _relative: PurePosixPath = field(default_factory=PurePosixPath)

    def __str__(self) -> str:
        return str((self._hold.whereabouts() or self._hold.given) / self._relative)

    def __truediv__(self, name: str) -> Self:
        return replace(self, _relative=self._relative / name)

    @property
    def name(self) -> str:
        return self._relative.name

    @property
    def parent(self) -> Self:
        return replace(self, _relative=self._relative.parent)

    @property
    def has_moved(self) -> bool:
        return not self._hold.is_at(self._hold.given)

    @property
    def is_findable(self) -> bool:
        """Whether `str` gives the place where it is now, and not only where it was."""
        return self._hold.whereabouts() is not None

    @property
    def _path(self) -> str:
        return str(self._relative if _CAN_HOLD else self._hold.given / self._relative)

    def _status(self, follow_symlinks: bool = True) -> os.stat_result | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return os.stat(
                self._path, dir_fd=self._hold.descriptor, follow_symlinks=follow_symlinks
            )
        return None

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Makes this file the folder's lock: nothing can be changed once it is gone."""
        with self.open("rb") as file:  # while it is open, no other file can get its identity
            self._hold.lock = self, os.fstat(file.fileno())
            try:
                yield
            finally:
                self._hold.lock = None

    def check_is_held(self) -> None:
        if not self._hold.lock:
            return
        lock, identity = self._hold.lock
        if not ((now := lock._status()) and os.path.samestat(now, identity)):
            raise LostStoreError(
                f"{self._hold.given} was deleted while this job was writing it, or its lock was. "
                "The job stops, and leaves alone whatever is there now."
            )

    def open(self, mode: str) -> IO[Any]:
        """Opens a file to read it, or creates a new one."""

        def opener(_: str, flags: int) -> int:
            return os.open(self._path, flags, 0o666, dir_fd=self._hold.descriptor)

        file = open(self._hold.given / self._relative, mode, opener=opener)  # noqa: SIM115
        try:
            if "x" in mode:  # afterwards, so that no moment is left for another job to come in
                self.check_is_held()
        except LostStoreError:
            file.close()
            os.unlink(self._path, dir_fd=self._hold.descriptor)
            raise
        return file

    def read_bytes(self) -> bytes:
        with self.open("rb") as file:
            return file.read()

    def iterdir(self) -> list[Self]:
        with ExitStack() as opened:
            folder: Any = self._path
            if _CAN_HOLD:
                folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY, dir_fd=self._hold.descriptor)
                opened.callback(os.close, folder)
            return [self / name for name in os.listdir(folder)]  # noqa: PTH208

    def exists(self) -> bool:
        return self._status() is not None

    def is_dir(self) -> bool:
        return bool((status := self._status()) and stat.S_ISDIR(status.st_mode))

    def is_file(self) -> bool:
        return bool((status := self._status()) and stat.S_ISREG(status.st_mode))

    def is_symlink(self) -> bool:
        return bool((status := self._status(False)) and stat.S_ISLNK(status.st_mode))

    def make_folder(self) -> None:
        """Makes this folder and those above it, unless they exist."""
        if self.name and not self.is_dir():
            self.parent.make_folder()
            self.check_is_held()
            with suppress(FileExistsError):  # another thread was first
                os.mkdir(self._path, dir_fd=self._hold.descriptor)

    def unlink(self, missing_ok: bool = False) -> None:
        self.check_is_held()
        with suppress(*[FileNotFoundError] * missing_ok):
            patiently(lambda: os.unlink(self._path, dir_fd=self._hold.descriptor), self)

    def rmdir(self) -> None:
        self.check_is_held()
        os.rmdir(self._path, dir_fd=self._hold.descriptor)

    def replace(self, target: Self) -> None:
        self.check_is_held()
        folder = self._hold.descriptor
        paths = self._path, target._path
        patiently(lambda: os.replace(*paths, src_dir_fd=folder, dst_dir_fd=folder), target)


@contextmanager
def held(folder: Path) -> Iterator[HeldPath]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY) if _CAN_HOLD else None
    try:
        yield HeldPath(_Hold(folder, descriptor))
    finally:
        if descriptor is not None:
            os.close(descriptor)
