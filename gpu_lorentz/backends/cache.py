"""Where compiled kernels and tuned launch shapes are kept from run to run."""

import getpass
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path


def cache_folders() -> Iterator[Path]:
    """Yields the cache folders, best first. The last is for when the home folder is read-only."""
    if named := os.environ.get("GPU_LORENTZ_CACHE"):
        yield Path(named)
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpu_lorentz"
    with suppress(OSError, KeyError):
        if not hasattr(os, "getuid"):  # Windows, where each user has their own temporary folder
            yield Path(tempfile.gettempdir(), "gpu_lorentz")
            return
        shared = Path(tempfile.gettempdir()) / f"gpu_lorentz-{getpass.getuser()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # Anyone can write to the temporary folder, so code is trusted only in a private subfolder.
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o022:
            yield shared


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)


def writable_folder(name: str) -> Path | None:
    """The subfolder of this name, in the first cache folder that can be written."""
    return next(filter(_can_write, (one / name for one in cache_folders())), None)


def put(path: Path, data: bytes) -> Path:
    """Writes a file of the cache in one step, so that processes can do so at the same time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"draft-{uuid.uuid4().hex}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except PermissionError:  # Windows replaces no library that another process has loaded
        if not (path.exists() and path.read_bytes() == data):
            raise
    finally:
        draft.unlink(missing_ok=True)
    return path


def give_cupy_a_cache() -> None:
    """Names a cache folder for CuPy, if its own cannot be written.

    CuPy makes that folder on import, and fails if it cannot. Dask imports CuPy, and xarray Dask, so
    this has to come before any of them is used.
    """
    own = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")  # noqa: PTH111
    if not PathFinder.find_spec("cupy") or _can_write(Path(own)):
        return
    folder = writable_folder("cupy")
    if folder is None:
        os.environ["CUPY_CACHE_IN_MEMORY"] = "1"  # and any folder that exists will do
    os.environ["CUPY_CACHE_DIR"] = str(folder or Path(__file__).parent)
