"""The lock that lets one process at a time write a store, and advice if a dead one's stays."""

import errno
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from ..errors import StoreError
from .files import read_json, write_json
from .held import HeldPath, LostStoreError

LOCK, HOLDER = "lock", "lock-holder.json"

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def _lacks_flock(path: Path) -> bool:
    with suppress(ImportError, FileNotFoundError), path.open("rb") as file:
        import fcntl  # Windows has none, and locks in its own way

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in _NO_FLOCK
    return False


def _acquired(path: Path) -> filelock.BaseFileLock:
    """Takes the lock, or raises `filelock.Timeout` if another process holds it.

    The system drops an flock when its holder dies. Without flock, the file itself is the lock.
    """
    existed = path.exists()
    try:
        (lock := filelock.FileLock(path, blocking=False)).acquire()
        return lock
    except filelock.Timeout:
        # Older versions of filelock time out where flock is missing, as if the lock were held.
        if not _lacks_flock(path):
            raise
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
            raise
    if not existed:
        path.unlink(missing_ok=True)
    (marker := filelock.SoftFileLock(path, blocking=False)).acquire()
    return marker


def _holder(folder: HeldPath) -> str:
    note = read_json(folder / HOLDER)
    with suppress(OSError, ValueError):  # newer versions of filelock name the holder in the file
        process, host, *_ = (folder / LOCK).read_bytes().decode().split()
        if int(process) != note.get("process"):
            return f"process {process} on {host}"
    if not note:
        return "a process that left no name"
    return f"process {note.get('process')} on {note.get('host')}, since {note.get('since')}"


@contextmanager
def locked(folder: HeldPath) -> Iterator[None]:
    path = Path(str(folder / LOCK))
    with ExitStack() as held:
        try:
            if path.is_symlink():
                path.unlink()
            held.callback(_acquired(path).release)
            if path.exists() and path.stat().st_nlink > 1:  # shared with a hard-linked copy
                shared = held.pop_all()
                with shared:
                    path.unlink()
                held.callback(_acquired(path).release)
        except filelock.Timeout:
            raise StoreError(
                f"{folder.parent} is being written by another process: {path} is held by "
                f"{_holder(folder)}. If that has ended, the file system did not release the lock: "
                "delete that file, and try again."
            ) from None
        # filelock goes by the path, which may have come to lead elsewhere.
        if str(path) != str(folder / LOCK) or not folder.is_findable:
            raise StoreError(f"{path.parents[1]} was moved just as it was opened. Try again.")
        held.enter_context((folder / LOCK).guarding())
        since = time.strftime("%Y-%m-%d %H:%M:%S %Z")
        note = {"process": os.getpid(), "host": socket.gethostname(), "since": since}
        with suppress(OSError):  # a full disk gets a better message later
            write_json(folder / HOLDER, note, durably=False)
        try:
            yield
        finally:
            with suppress(LostStoreError):
                (folder / HOLDER).unlink(missing_ok=True)
