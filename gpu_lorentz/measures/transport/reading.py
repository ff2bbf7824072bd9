"""Reads the Onsager matrix from a ring's sums: chooses a window, subtracts the tail, and warns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...estimation.plateau import OCTAVE, slow_pattern
from ...estimation.significance import FEWEST_REPLICAS
from ...model.config import length_key
from ...model.setup import Setup
from .controls import controlled, controls_for
from .curves import Curve, Window
from .ladder import MatrixLadder
from .ring import Ring, own_means
from .tail import Tail, tail_of

# The tail has faded once its sum over k is within this factor of its lasting term. A later window
# then gains nothing.
_FADED = 1.1


class Reading(NamedTuple):
    # `curve`, `matrix`, `tail`, the tail's `amplitude` and `present`, each by replica. `present` is
    # 0 for a replica that is left out.
    sums: dict[str, np.ndarray]
    window: Window  # with its weights laid out as the curve is
    warnings: list[str]


def _apply(window: Window, values: np.ndarray) -> np.ndarray:
    used = window.weights != 0
    return np.einsum("p,rpe->re", window.weights[used], values[:, used])


class _Reader:
    def __init__(self, curve: Curve, sums: dict[str, np.ndarray]) -> None:
        self.curve, self.run = curve, (run := curve.run)
        self.values = self.curve.values
        self._can_judge = np.count_nonzero(sums["samples"]) >= FEWEST_REPLICAS
        if run.is_bulk_ring and self._can_judge:
            entries = enumerate(np.moveaxis(self.values, -1, 0))
            self.values = np.dstack([controlled(v, controls_for(n, run, sums)) for n, v in entries])
        self._windows = self.curve.ladder(self.values.mean(axis=0))
        late = [n for n, window in enumerate(self._windows) if self.curve.is_late_enough(window)]
        self._earliest = late[0] if late else len(self._windows)
        self._tail = self._find_tail(sums)
        self._excess = self.curve.excess(self._tail) if self._tail else None

    def _window(self, number: int) -> Window:
        """The ladder's window of this number, or its last one if the ladder ends sooner."""
        if self._windows:
            return self._windows[min(number, len(self._windows) - 1)]
        return Window(np.full(self.values.shape[1], np.nan), np.nan, np.nan)

    def _find_tail(self, sums: dict[str, np.ndarray]) -> Tail | None:
        ring, window = Ring.of(self.run), self._window(self._earliest)
        mean = _apply(window, self.values).mean(axis=0)
        # Without spinning discs the particles are independent, so there is no tail.
        if not (self._can_judge and ring.disc_capacity and mean[0] > 0 and mean[2] > 0):
            return None
        contents = ring.fluctuations(sums) if self.run.is_bulk_ring else None
        return tail_of(ring, mean, _apply(window, self.curve.values), contents)

    def _waves(self, window: Window) -> float:
        return 0.0 if self._excess is None else window.weights @ self._excess

    def _has_faded(self, window: Window) -> bool:
        return not self._tail or self._waves(window) <= _FADED * self._tail.waves.lasting

    def amplitudes(self) -> np.ndarray:
        """What one wave number adds to the matrix, by replica; NaN where it cannot be measured."""
        return self._tail.amplitudes if self._tail else np.full((len(self.values), 3), np.nan)

    def subtracted(self, window: Window) -> np.ndarray:
        """The tail to subtract in this window, by replica. It is 0 unless the bulk is wanted."""
        if self._tail and self.run.is_bulk_ring:
            return self._waves(window) * self._tail.amplitudes
        return np.zeros((len(self.values), 3))

    def matrices(self, window: Window) -> np.ndarray:
        return _apply(window, self.values) - self.subtracted(window)

    def _tail_left(self, window: Window) -> float:
        if not self._tail:
            return 0.0
        tail, waves = self._tail, self._waves(window)
        return (tail.left_after_subtraction if self.run.is_bulk_ring else tail.left_in_ring)(waves)

    def choose(self) -> tuple[Window, list[str]]:
        own, end = self.curve.own_window(), len(self._windows)
        if not self._can_judge or (own and (not end or self.run.plan_version == 1)):
            return own or self._window(self._earliest), []
        if not end:
            return self._window(0), [
                "No window of the fit has been reached, so the Onsager matrix is NaN."
            ]
        ladder = MatrixLadder(
            np.stack([self.matrices(w) for w in (*self._windows, own) if w], axis=1)
        )
        start = max(min(self._earliest, end - 1) - OCTAVE, 0)
        settled = ladder.first_settled(start, end)
        chosen = max(settled + OCTAVE, self._earliest)
        warnings = list(self._no_plateau(ladder, start, settled)) if chosen + OCTAVE >= end else []
        while (
            chosen + OCTAVE + 1 < end
            and self._tail_left(self._windows[chosen]) > ladder.kappa_error(chosen)
            and not self._has_faded(self._windows[chosen])
        ):
            chosen += 1
        chosen = min(chosen, end - 1)
        if own:
            warnings += self._off_plateau(ladder, own, chosen)
        window, number = (own, end) if own else (self._windows[chosen], chosen)
        if not warnings and self._tail_left(window) > ladder.kappa_error(number):
            warnings.append(self._tail_warning(window))
        return window, warnings

    def _no_plateau(self, ladder: MatrixLadder, start: int, settled: int) -> Iterator[str]:
        later = range(settled, len(self._windows))
        pattern = slow_pattern(self.run.config, self.curve.LAGS_IN_RUN, only_along=True)
        remedy = f"{self.curve.LONGER}.{pattern}"
        if settled > start and (change := ladder.difference(settled - 1, later)):
            early, late = (self.curve.words(self._windows[n]) for n in (settled - 1, change.second))
            yield (
                f"{self.curve.UNSETTLED}, and this run reaches no plateau: {change.name} is still "
                f"{change.share:+.1%} off between {early} and {late}. The coefficients can be "
                f"wrong by several times that, whatever their errors say. {remedy}"
            )
        else:
            yield (
                "The run is too short to confirm a plateau, so the coefficients can be wrong by "
                f"any amount, whatever their errors say. {remedy}"
            )

    def _off_plateau(self, ladder: MatrixLadder, own: Window, chosen: int) -> Iterator[str]:
        """Warns if the user's window, which is last in the ladder, lies off the plateau."""
        end = len(self._windows)
        change = ladder.difference(end, range(chosen, end))
        if change or not self.curve.is_late_enough(own):
            change = change or ladder.kappa_difference(end, chosen)
            yield (
                f"{self.curve.UNSETTLED} in {self.curve.KEY}: there {change.name} is "
                f"{change.share:+.1%} ± {change.error:.1%} off its value at "
                f"{self.curve.words(self._windows[change.second])}. Unset that key, and the "
                "window is chosen from the data."
            )

    def _tail_warning(self, window: Window) -> str:
        remedy = self.curve.LONGER
        if self._has_faded(window):
            remedy = f"Lengthen the ring, with {length_key(self.run.config)}"
        elif self.curve.own_window():
            remedy = f"Unset {self.curve.KEY}"
        left = self._tail_left(window)
        size = f"about {left:.1%}" if left < 1 else "its own size"
        return (
            f"The long-time tail may leave κ off by {size}, which is more than its error. {remedy}."
        )


@np.errstate(all="ignore")
def read_matrix(kind: type[Curve], run: Setup, sums: dict[str, np.ndarray]) -> Reading:
    """Reads each replica's Onsager matrix, and returns it with the window and any warnings.

    In an unfinished run, replicas less than half as far as the foremost are left out, since they
    would only shorten the ladder.
    """
    present = sums["samples"] >= sums["samples"].max() / 2
    if run.geometry.has_random_radii:
        sums = sums | {"own_means": own_means(run)}
    sums = {name: tally[present] for name, tally in sums.items()}
    reader = _Reader(kind(run, sums), sums)
    window, warnings = reader.choose()
    shown = np.moveaxis(reader.curve.shown(np.moveaxis(reader.values, 0, -2)), -2, 0)
    found = {"present": present.astype(float)}
    for name, values in (
        ("curve", shown),
        ("matrix", reader.matrices(window)),
        ("tail", reader.subtracted(window)),
        ("amplitude", reader.amplitudes()),
    ):
        found[name] = np.zeros((len(present), *values.shape[1:]))
        found[name][present] = values
    return Reading(found, window._replace(weights=reader.curve.shown(window.weights)), warnings)
