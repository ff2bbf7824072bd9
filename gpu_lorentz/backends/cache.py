"""Where compiled kernels and tuned launch shapes are kept from run to run."""

import getpass
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def cache_folders() -> Iterator[Path]:
    """Yields the cache folders, best first. The last is for when the home folder is read-only."""
    if named := os.environ.get("GPU_LORENTZ_CACHE"):
        yield Path(named)
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpu_lorentz"
    with suppress(OSError, KeyError, AttributeError):
        shared = Path(tempfile.gettempdir()) / f"gpu_lorentz-{getpass.getuser()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # Anyone can write to the temporary folder, so code is trusted only in a private subfolder.
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o022:
            yield shared
