"""Short findings about this machine, such as the fastest launch shape, kept from run to run."""

import hashlib
from contextlib import suppress

from .cache import cache_folders, put


def _file_name(question: str, suffix: str) -> str:
    return f"{hashlib.sha256(question.encode()).hexdigest()[:32]}.{suffix}"


def recall(question: str, suffix: str) -> str | None:
    """The answer that was remembered, if any. A damaged file can give any text."""
    for folder in cache_folders():
        with suppress(OSError, UnicodeError):
            return (folder / _file_name(question, suffix)).read_text(encoding="utf-8").strip()
    return None


def remember(question: str, suffix: str, answer: str) -> None:
    """Caches an answer. If no folder is writable, the next process has to find it again."""
    name = _file_name(question, suffix)
    for folder in cache_folders():
        with suppress(OSError):
            put(folder / name, f"{answer}\n".encode())
            return
