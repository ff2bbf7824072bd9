"""The Onsager matrix from the plateau of the currents' spectra, which `green-kubo` measures."""

import math
from typing import Any

import numpy as np

from ...estimation.labelled import Labelled
from ...estimation.tallies import Span, Sum
from ...model import scales
from ...model.config import ModelConfig
from ...model.geometry import Geometry
from ...model.setup import Setup
from ...native.layout import CYCLES_PER_SEGMENT, MAX_FREQUENCIES
from ..measurement import Along
from .coefficients import MATRIX_UNITS
from .curves import Curve, Window, mean_products
from .fluctuations import Fluctuations
from .ring import Ring
from .tail import Tail

_SHORTEST_SEGMENT = 4 * CYCLES_PER_SEGMENT
# A band of the spectra that ends at the frequency ω probes the same times as a window of lags that
# begins at _PHASE / ω.
_PHASE = 0.72
_FREQUENCIES_IN_BAND = 5
# A wave's spectrum is low by a share of (rate/ω)², where the rate is its relaxation rate, or knee.
# So ω must be at least this many times the knee.
_CLEAR_OF_KNEE = 15
_PLATEAU_OVER_KNEE = 10


def _segment_steps(run: Setup) -> np.ndarray:
    """The steps in a segment, for each frequency from the lowest up. There are two to an octave."""
    steps = np.rint(_SHORTEST_SEGMENT * 2 ** (np.arange(MAX_FREQUENCIES) / 2))
    return steps[steps < run.first_steps][::-1].astype(int)


def frequencies_of(run: Setup) -> np.ndarray:
    return 2 * math.pi * CYCLES_PER_SEGMENT / (_segment_steps(run) * run.step)


def above_knee(config: ModelConfig, mode: int) -> float:
    """The lowest frequency that is well above a wave's knee, its relaxation rate 5 D k².

    Below the knee the wave's spectrum falls away. Heat spreads at about 5 D.
    """
    wave_number = 2 * math.pi * mode / Geometry.of(config).length
    return _PLATEAU_OVER_KNEE * 5 * scales.diffusion(config) * wave_number**2


def plateau_modes(config: ModelConfig, plateau: tuple[float, float]) -> list[int]:
    """The mode to read: the longest wave whose knee is well below the plateau, else the lowest.

    The knee is a wave's relaxation rate. Mode 0 is the total current, which has none.
    """
    modes = sorted(config.onsager.modes)
    clear = [mode for mode in modes if mode and above_knee(config, mode) <= plateau[0] * 1.06]
    return clear[:1] or modes[:1]


class SpectrumCurve(Curve):
    """The currents' spectra, whose plateau at low frequencies is the matrix.

    The points are the frequencies of each mode in turn.
    """

    KEY, AXIS = "onsager.plateau", "frequencies"
    UNSETTLED = "The spectra are not flat"
    LONGER = "Start anew with a longer run.time: an extension keeps its frequencies"
    LAGS_IN_RUN = 100

    def __init__(self, run: Setup, sums: dict[str, np.ndarray]) -> None:
        super().__init__(run, sums)
        self._modes, self._frequencies = run.config.onsager.modes, frequencies_of(run)
        self._segment_steps = _segment_steps(run)
        window_power = 3 / 8 * self._segment_steps * run.step  # of the Hann window
        scale = 2 * run.geometry.length * window_power
        spectra = mean_products(sums["spectra"]) / scale[:, np.newaxis]
        self.values = spectra.reshape(len(spectra), -1, 3)

    def _mean(self, chosen: np.ndarray) -> Window:
        """The window that averages the chosen points, each weighted by its number of segments.

        A wave counts twice, since it has both a cosine's and a sine's segments.
        """
        weights = chosen * np.where(self._modes, 2, 1)[:, np.newaxis] / self._segment_steps
        used = self._frequencies[chosen.any(axis=0)]
        return Window((weights / weights.sum()).ravel(), used.min(), used.max())

    def _usable(self, means: np.ndarray) -> np.ndarray:
        """Which points may be read, by mode and frequency.

        They are those of the total current, and those of the longest wave well above its knee.
        """
        run, modes = self.run, np.array(self._modes)
        spectra = self.shown(means)
        usable = np.isfinite(spectra).all(axis=-1)
        low = usable.all(axis=0) & (self._frequencies <= self._highest_frequency)
        rough = spectra[modes.argmin(), low if low.any() else usable.all(axis=0)][-2:]
        if rough.size:
            diffusivity = Ring.of(run).diffusivities(rough.mean(axis=0)).max()
            knees = diffusivity * (2 * np.pi * modes / run.geometry.length) ** 2
            usable &= self._frequencies >= _CLEAR_OF_KNEE * knees[:, np.newaxis]
        longest = min(filter(None, self._modes), default=0)
        return usable & np.isin(modes, (0, longest))[:, np.newaxis]

    def ladder(self, means: np.ndarray) -> list[Window]:
        usable = self._usable(means)
        order = np.arange(usable.shape[1])
        return [
            self._mean(usable & (top - _FREQUENCIES_IN_BAND < order) & (order <= top))
            for top in np.flatnonzero(usable.any(axis=0))[::-1]
        ]

    @property
    def _highest_frequency(self) -> float:
        return _PHASE / self._earliest_lag

    def is_late_enough(self, window: Window) -> bool:
        return window.high <= self._highest_frequency

    def own_window(self) -> Window | None:
        run, plateau = self.run, self.run.config.onsager.plateau
        if not plateau:
            return None
        inside = (plateau[0] <= self._frequencies) & (self._frequencies <= plateau[1])
        return self._mean(
            np.outer(np.isin(self._modes, plateau_modes(run.config, plateau)), inside)
        )

    def excess(self, tail: Tail) -> np.ndarray:
        return np.tile(tail.in_spectrum(self._frequencies), len(self._modes))

    def shown(self, by_point: np.ndarray) -> np.ndarray:
        return by_point.reshape(len(self._modes), -1, *by_point.shape[1:])


class CurrentSpectra(Fluctuations):
    dims = {"mode": Along.CURVE, "frequency": Along.CURVE}
    curve, axis = SpectrumCurve, ("angular frequency", "1/time")
    variable = (
        "spectrum",
        ("mode", "frequency", "flux", "force"),
        "current spectrum over 2L",
        MATRIX_UNITS,
    )

    def sums(self, run: Setup) -> dict[str, Sum]:
        modes, frequencies = len(run.config.onsager.modes), len(_segment_steps(run))
        return super().sums(run) | {
            "last_modes": Sum((modes, 4), Span.SCRATCH),
            "filters": Sum((modes, frequencies, 8), Span.SCRATCH),
            "spectra": Sum((modes, frequencies, 4)),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        modes, steps = run.config.onsager.modes, _segment_steps(run)
        lengths = {"modes": len(modes), "frequencies": len(steps)}
        return super().parameters(run) | lengths | {"mode": modes, "segment_steps": steps}

    def _weights(self, run: Setup, window: Window) -> dict[str, Labelled]:
        return {
            "mode": Labelled(
                ("mode",), np.array(run.config.onsager.modes), "waves along the channel"
            ),
            "frequency": Labelled(("frequency",), frequencies_of(run), *self.axis),
            "plateau_weight": Labelled(
                ("mode", "frequency"), window.weights, "weight in the plateau"
            ),
        }
