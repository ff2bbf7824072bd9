"""Finds the fastest shape by timing real launches, and remembers it."""

import hashlib
import os
import threading
from collections.abc import Sequence
from contextlib import suppress

from ..cache import cache_folders

# A shape that reaches this share of the best rate is timed again, in case it was disturbed.
_CONTENDING = 0.6


def _file_name(job: str) -> str:
    return f"{hashlib.sha256(job.encode()).hexdigest()[:32]}.shape"


def _recall(job: str) -> str | None:
    for folder in cache_folders():
        with suppress(OSError, UnicodeError):
            return (folder / _file_name(job)).read_text(encoding="ascii").strip()
    return None


def _remember(job: str, shape: str) -> None:
    """Caches the best shape for a job. If no folder is writable, the next process tunes again."""
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{_file_name(job)}.{os.getpid()}-{threading.get_ident()}"
            draft.write_text(f"{shape}\n", encoding="ascii")
            draft.replace(folder / _file_name(job))
            return


class Tuner:
    """Chooses the fastest of `shapes`, by index. `job` names the device, kernel and batch size."""

    def __init__(self, job: str, shapes: Sequence[str]) -> None:
        self._job, self._shapes = job, shapes
        self._rates: dict[int, float] = {}
        self._untimed = list(range(len(shapes))) if len(shapes) > 1 else []
        self._is_first_pass = True
        if self._untimed and (known := _recall(job)) in shapes:
            self._rates, self._untimed = {shapes.index(known): 1.0}, []

    @property
    def best(self) -> int:
        """The index of the fastest shape so far, or 0 before any has been timed."""
        return max(self._rates, key=self._rates.__getitem__, default=0)

    @property
    def next_trial(self) -> int | None:
        """The index of the shape to time next, or None once the choice is made."""
        return self._untimed[0] if self._untimed else None

    def report(self, rate: float) -> None:
        """Records the rate, in events per second, that the shape `next_trial` has reached."""
        number = self._untimed.pop(0)
        self._rates[number] = max(rate, self._rates.get(number, 0.0))
        if not self._untimed and self._is_first_pass:
            least = _CONTENDING * self._rates[self.best]
            self._untimed = [
                other for other in reversed(self._rates) if self._rates[other] >= least
            ]
            self._is_first_pass = False
        if not self._untimed:
            _remember(self._job, self._shapes[self.best])
