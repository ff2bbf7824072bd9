"""Writes files so that a kill or a full disk leaves none half done, and no link redirects them.

No file is ever opened for writing under a name that exists. So a hard-linked copy of a store, or
the target of a symbolic link, never changes.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import StoreError

PARTIAL = ".partial"


@contextmanager
def creating(path: Path, durably: bool) -> Iterator[IO[bytes]]:
    """Yields a new file. With `durably` it is on the disk by the end, and outlives a power cut."""
    with path.open("xb") as file:
        yield file
        if durably:
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def replacing(path: Path, durably: bool = True) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of `path` once it is whole."""
    partial = path.with_name(path.name + PARTIAL)
    partial.unlink(missing_ok=True)
    try:
        with creating(partial, durably) as file:
            yield file
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def write_json(path: Path, content: Any, durably: bool = True) -> None:
    with replacing(path, durably) as file:
        file.write(json.dumps(content).encode())


def read_json(path: Path) -> dict[str, Any]:
    """The JSON object in a file, or an empty dict if the file is unreadable or holds none."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def check_no_linked_folders(store: Path) -> None:
    for parent, folders, _ in os.walk(store):
        for folder in (Path(parent, name) for name in folders):
            if folder.is_symlink():
                raise StoreError(
                    f"{folder} is a link to another folder, and nothing is written or deleted "
                    "through links. Put a copy of that folder in its place, or move the link away."
                )
