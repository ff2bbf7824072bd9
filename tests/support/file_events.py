"""Calls back just before each operation on a file, through Python's audit hooks."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path

# For each event, the place of the argument that holds the folder from which its path counts.
_FOLDER_ARGUMENT = {"os.rename": 2, "os.mkdir": 2, "os.remove": 1, "os.rmdir": 1}
_watchers = []


def _hook(event, arguments):
    if not _watchers or (event != "open" and event not in _FOLDER_ARGUMENT):
        return
    path, kind = arguments[0], event.removeprefix("os.")
    if event == "open":
        if arguments[1] is None or isinstance(path, int):  # `os.open`, which `open` has told of
            return
        kind = "read" if "r" in arguments[1] else "create"
    elif (folder := arguments[_FOLDER_ARGUMENT[event]]) >= 0:
        path = Path(f"/proc/self/fd/{folder}").readlink() / path
    _watchers[-1](kind, os.fsdecode(path))


sys.addaudithook(_hook)


@contextmanager
def watching(watcher):
    """`watcher` gets a kind (read, create, rename, mkdir, remove, rmdir) and a path.

    Only the innermost one is called.
    """
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.pop()


def unwatched():
    return watching(lambda kind, path: None)
