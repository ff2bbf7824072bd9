"""Messages and progress on stderr, in the form that suits a terminal, a notebook or a log."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from datetime import timedelta

from ..backends.activity import being_compiled
from ..text import inert

# Displays progress, given the share that is done and a text on the time taken and left.
_Show = Callable[[float, str], None]

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 600.0
# Loading a kernel from a cache takes less than this, and is not shown.
_COMPILING_SECONDS = 0.5


def say(message: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log is no reason to lose a run
        print(inert(message), file=sys.stderr, flush=True)


@contextmanager
def _terminal_bar(is_passing: bool) -> Iterator[_Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    console = Console(stderr=True)
    with Progress(*columns, console=console, auto_refresh=False, transient=is_passing) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, text: bar.update(task, completed=share, description=text, refresh=True)


@contextmanager
def _notebook_bar(is_passing: bool) -> Iterator[_Show]:
    from IPython.display import display

    def bundle(share: float, text: str) -> dict[str, str]:
        line = f"{share:.0%} {text}"
        return {
            "text/plain": line,
            "text/html": f'<progress value="{share}"></progress> {html.escape(line)}',
        }

    handle = display(bundle(0, ""), raw=True, display_id=True)
    yield lambda share, text: handle.update(bundle(share, text), raw=True)
    if is_passing:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _log_lines(is_passing: bool) -> Iterator[_Show]:
    """Shows progress as plain lines for a log, at ever longer intervals."""
    pause = _FIRST_LINE_SECONDS
    due = time.monotonic() + pause * (not is_passing)

    def show(share: float, text: str) -> None:
        nonlocal pause, due
        if share == 1 or time.monotonic() >= due:
            say(f"{share:4.0%} {text}")
            pause = min(1.5 * pause, _LONGEST_SILENCE_SECONDS)
            due = time.monotonic() + pause

    yield show


def _display(is_passing: bool = False) -> AbstractContextManager[_Show]:
    """A passing one is cleared at its end; in a log it begins at once."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _notebook_bar(is_passing)
    return _terminal_bar(is_passing) if sys.stderr.isatty() else _log_lines(is_passing)


def clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, 1e12)))


@contextmanager
def progress_meter(
    first_share: float, shown: bool, name: str = ""
) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done. `name` tells jobs apart."""
    start = time.monotonic()
    with _display() if shown else nullcontext(lambda share, text: None) as show:

        def update(share: float) -> None:
            elapsed = time.monotonic() - start
            text = f"of {inert(name)}, " * bool(name) + f"{clock(elapsed)} elapsed"
            if first_share < share < 1:
                text += f", {clock(elapsed * (1 - share) / (share - first_share))} left"
            if what := being_compiled():
                text += f", compiling {inert(what)}"
            show(share, text)

        yield update


@contextmanager
def compiling_shown(shown: bool) -> Iterator[None]:
    """Shows a progress line before a job begins, but only if it has to wait for a compiler."""
    start, is_over = time.monotonic(), threading.Event()

    def watch() -> None:
        with ExitStack() as stack:
            show = None
            while not is_over.wait(_COMPILING_SECONDS):
                if shown and (what := being_compiled()):
                    show = show or stack.enter_context(_display(is_passing=True))
                    show(0, f"{clock(time.monotonic() - start)} elapsed, compiling {inert(what)}")

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
