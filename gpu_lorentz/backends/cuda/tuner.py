"""Chooses the fastest shape from the rates of its trials, and remembers it."""

from collections.abc import Sequence

from ..memo import recall, remember

# A shape that reaches this share of the best rate is timed again, and for longer.
_CONTENDING = 0.6


class Tuner:
    """Chooses the fastest of `shapes`, by index. `job` names the device, kernel and batch size."""

    def __init__(self, job: str, shapes: Sequence[str]) -> None:
        self._job, self._shapes = job, shapes
        self._left = list(range(len(shapes)))
        self._rates: dict[int, float] = {}
        self._untimed = list(self._left) if len(shapes) > 1 else []
        self.is_first_pass = True
        if self._untimed and (known := recall(job, "shape")) in shapes:
            self._rates, self._untimed = {shapes.index(known): 1.0}, []

    @property
    def best(self) -> int:
        """The index of the fastest shape so far, or of the first before any has been timed."""
        return max(self._rates, key=self._rates.__getitem__, default=self._left[0])

    @property
    def next_trial(self) -> int | None:
        """The index of the shape to time next, or None once the choice is made."""
        return self._untimed[0] if self._untimed else None

    def report(self, rate: float) -> None:
        """Records the rate, in events per second, that the shape `next_trial` has reached."""
        number = self._untimed.pop(0)
        self._rates[number] = max(rate, self._rates.get(number, 0.0))
        self._conclude()

    def drop(self, number: int) -> None:
        """Rules a shape out. If it was the remembered one, the others are timed anew."""
        self._left.remove(number)
        self._rates.pop(number, None)
        untimed = self._untimed if self._rates else self._left
        self._untimed = [other for other in untimed if other != number]
        self._conclude()

    def _conclude(self) -> None:
        if not self._untimed and self.is_first_pass:
            least = _CONTENDING * self._rates[self.best]
            self._untimed = [
                other for other in reversed(self._rates) if self._rates[other] >= least
            ]
            self.is_first_pass = False
        if not self._untimed:
            remember(self._job, "shape", self._shapes[self.best])
