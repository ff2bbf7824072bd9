"""The Onsager matrix and κ in windows at ever longer times."""

import numpy as np

from ...estimation.plateau import Difference, Ladder
from .ring import conductivity_weights


class MatrixLadder(Ladder):
    def __init__(self, matrices: np.ndarray) -> None:
        """Takes the matrices by replica and window, and adds κT², linearised, to each."""
        kappas = np.sum(matrices * conductivity_weights(matrices.mean(axis=0)), axis=-1)
        super().__init__(np.dstack([matrices, kappas]), ("ℒ_ρρ", "ℒ_ρu", "ℒ_uu", "κ"))

    def _sizes(self, means: np.ndarray) -> np.ndarray:
        """Judges κ's rounding by ℒ_uu: in a gas of one speed κ is 0, but for that rounding."""
        return np.abs(means[:, [0, 1, 2, 2]])

    def kappa_error(self, window: int) -> float:
        """The relative standard error of κ in a window."""
        kappas = self._estimates[:, window, -1]
        return float(self._error(kappas) / abs(kappas.mean()))

    def kappa_difference(self, first: int, second: int) -> Difference:
        """The relative difference of κ between two windows, whether it is significant or not."""
        ours, theirs = self._estimates[:, first, -1], self._estimates[:, second, -1]
        scale = abs(theirs.mean())
        return Difference(
            "κ", (ours - theirs).mean() / scale, float(self._error(ours - theirs) / scale), second
        )
