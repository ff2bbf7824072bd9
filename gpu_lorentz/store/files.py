"""Writes files so that a kill or a full disk leaves none half done, and no link redirects them.

No file is ever opened for writing under a name that exists. So a hard-linked copy of a store, or
the target of a symbolic link, never changes.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from ..errors import StoreError
from .held import HeldPath
from .location import Location

PARTIAL = ".partial"


@contextmanager
def replacing(path: HeldPath, durably: bool = True) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of `path` once it is whole.

    With `durably` it is on the disk by then, and outlives a power cut.
    """
    partial = path.parent / (path.name + PARTIAL)
    if partial.exists() or partial.is_symlink():
        partial.unlink()
    try:
        with partial.open("xb") as file:
            yield file
            if durably:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError, StoreError):
            partial.unlink()
        raise


def write_json(path: HeldPath, content: Any, durably: bool = True) -> None:
    with replacing(path, durably) as file:
        file.write(json.dumps(content).encode())


def read_if_there(path: Location) -> bytes | None:
    with suppress(OSError):
        return path.read_bytes()
    return None


def read_json(path: Location) -> dict[str, Any]:
    """The JSON object in a file, or an empty dict if the file is unreadable or holds none."""
    data = read_if_there(path)
    try:
        content = json.loads(data or b"")
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
