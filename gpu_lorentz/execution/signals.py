"""Turns Ctrl-C, SIGTERM and Windows's Ctrl-Break into a request to stop, never forgotten."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import Interrupted

_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")


@contextmanager
def _noting(caught: list[int]) -> Iterator[None]:
    def note(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    before = {number: signal.signal(number, note) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def deferred_signals(message: Callable[[], str]) -> Iterator[list[int]]:
    """Yields a list that collects the signals as they come. A second Ctrl-C interrupts at once.

    If any has come by the end, this raises `Interrupted`, even after a failure or a finished job.
    """
    caught: list[int] = []
    try:
        with _noting(caught):
            yield caught
    except Exception as error:
        if caught:
            raise Interrupted(f"{message()} There was also an error: {error}", caught[0]) from error
        raise
    if caught:
        raise Interrupted(message(), caught[0])
