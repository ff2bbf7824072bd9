"""Short findings about this machine, such as the fastest launch shape, kept from run to run."""

import hashlib
import os
import threading
from contextlib import suppress

from .cache import cache_folders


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
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{name}.{os.getpid()}-{threading.get_ident()}"
            draft.write_text(f"{answer}\n", encoding="utf-8")
            draft.replace(folder / name)
            return
