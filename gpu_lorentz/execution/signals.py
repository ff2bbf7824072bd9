"""Turns SIGINT and SIGTERM into a request to stop, which is never forgotten."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import Interrupted


@contextmanager
def _noting(caught: list[int]) -> Iterator[None]:
    def note(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)

    is_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, note) for n in (signal.SIGINT, signal.SIGTERM) if is_main}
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
