"""The paths that users give. They may be URLs, of which only `file://` names a path."""

import os
import re
import shlex
from pathlib import Path
from urllib.parse import unquote

from .errors import InputError
from .machine import IS_WINDOWS

# fsspec chains its protocols, as in `simplecache::s3://`. A single letter is a drive of Windows.
_URL = re.compile(r"([a-z][\w+.-]*::)*[a-z][\w+.-]+://", re.IGNORECASE)
_FILE_URL = re.compile(r"file://(localhost(?=/))?(/(?=[a-z]:))?", re.IGNORECASE)
# pathlib makes `s3:/bucket` of `s3://bucket`.
_FOLDED_URL = re.compile(r"([a-z][a-z0-9+.-]+:)/", re.IGNORECASE)


def is_url(value: object) -> bool:
    return isinstance(value, str) and bool(_URL.match(value)) and not _FILE_URL.match(value)


def quoted(path: object) -> str:
    """A path as one word for this system's shell. Windows's cmd knows no single quotes."""
    if not IS_WINDOWS:
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:\\/-]+", str(path)) else f'"{path}"'


def as_path(value: object, argument: str) -> Path:
    """Raises an error that names the argument if its value is no path on this machine."""
    name = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(name, str):
        raise InputError(f"{argument}: must be a path, not a {type(value).__name__}")
    folded = _FOLDED_URL.match(name)
    if start := _FILE_URL.match(name):
        name = unquote(name[start.end() :])
    elif is_url(name) or (folded and not Path(folded[1]).exists()):
        raise InputError(
            f"{argument}: {name} is a URL, and a path on this machine is needed. Stores can be "
            "read from a URL that is given as a string, but not written to one."
        )
    if "\0" in name:
        raise InputError(f"{argument}: a path cannot hold a null character")
    return Path(os.path.expanduser(name))  # noqa: PTH111, since Path's raises on an unknown user
