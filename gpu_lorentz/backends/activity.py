"""What is being compiled just now, in any thread, so that the progress line can say so."""

from collections.abc import Iterator
from contextlib import contextmanager

_under_way: list[str] = []


@contextmanager
def compiling(what: str) -> Iterator[None]:
    _under_way.append(what)
    try:
        yield
    finally:
        _under_way.remove(what)


def being_compiled() -> str | None:
    return next(iter(_under_way.copy()), None)
