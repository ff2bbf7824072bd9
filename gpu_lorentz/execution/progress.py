"""Messages and progress on stderr, in the form that suits a terminal, a notebook or a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import timedelta

from ..text import inert

# Displays progress, given the share that is done and a text on the time taken and left.
_Show = Callable[[float, str], None]

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 600.0


def say(message: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log is no reason to lose a run
        print(inert(message), file=sys.stderr, flush=True)


@contextmanager
def _terminal_bar() -> Iterator[_Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    columns = (BarColumn(), TaskProgressColumn(), "{task.description}")
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, text: bar.update(task, completed=share, description=text, refresh=True)


@contextmanager
def _notebook_bar() -> Iterator[_Show]:
    from IPython.display import display

    def bundle(share: float, text: str) -> dict[str, str]:
        line = f"{share:.0%} {text}"
        return {"text/plain": line, "text/html": f'<progress value="{share}"></progress> {line}'}

    handle = display(bundle(0, ""), raw=True, display_id=True)
    yield lambda share, text: handle.update(bundle(share, text), raw=True)


@contextmanager
def _log_lines() -> Iterator[_Show]:
    """Shows progress as plain lines for a log, at ever longer intervals."""
    pause = _FIRST_LINE_SECONDS
    due = time.monotonic() + pause

    def show(share: float, text: str) -> None:
        nonlocal pause, due
        if share == 1 or time.monotonic() >= due:
            say(f"{share:4.0%} {text}")
            pause = min(1.5 * pause, _LONGEST_SILENCE_SECONDS)
            due = time.monotonic() + pause

    yield show


def _display() -> AbstractContextManager[_Show]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _notebook_bar()
    return _terminal_bar() if sys.stderr.isatty() else _log_lines()


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, 1e12)))


@contextmanager
def progress_meter(first_share: float, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done."""
    start = time.monotonic()
    with _display() if shown else nullcontext(lambda share, text: None) as show:

        def update(share: float) -> None:
            elapsed = time.monotonic() - start
            text = f"{_clock(elapsed)} elapsed"
            if first_share < share < 1:
                text += f", {_clock(elapsed * (1 - share) / (share - first_share))} left"
            show(share, text)

        yield update
