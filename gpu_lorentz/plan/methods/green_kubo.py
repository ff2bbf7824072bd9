"""`green-kubo` takes the spectra of a ring's currents."""

import math

import numpy as np

from ...config.schema import Config, Resolved
from ...errors import InputError
from ...measures.transport.spectra import CurrentSpectra, above_knee, frequencies_of
from ...model import portable, scales
from ...model.setup import Setup
from ...native.layout import CYCLES_PER_SEGMENT
from ..resolve import resolve
from .ring import RingMethod

_PLATEAU_TOP = 0.05  # the plateau's highest frequency, over one particle's collision rate


def _first_plateau(config: Config) -> tuple[float, float]:
    """The plateau's frequencies, guessed from the geometry. They set the step and least time."""
    top = _PLATEAU_TOP / scales.longest_free_time(config)
    lows = [above_knee(config, mode) for mode in sorted(config.onsager.modes)]
    usable = [low for low in lows if 0 < low < top / 2] or [low for low in lows if low == 0]
    if not usable:
        raise InputError(
            "onsager.modes: the channel is too short for these waves to have a plateau; "
            "add mode 0, lengthen the channel or set onsager.plateau"
        )
    return portable.rounded(max(usable[0], top / 10)), portable.rounded(top)


class GreenKubo(RingMethod):
    name = "green-kubo"
    measurement = CurrentSpectra()
    keys = ("mu_over_t", "ensemble", "modes", "plateau")
    # In a shorter ring even the longest wave relaxes too fast to leave a plateau in its spectrum.
    fewest_columns = 48

    def _scheduled(self, config: Config) -> Resolved:
        if len(set(config.onsager.modes)) < len(config.onsager.modes):
            raise InputError("onsager.modes: names a mode twice")
        plateau = config.onsager.plateau or _first_plateau(config)
        step = min(scales.shortest_free_time(config), 1 / plateau[1])
        resolved = resolve(config, step)
        frequencies = frequencies_of(Setup(resolved, 0, self))
        if not np.any((plateau[0] <= frequencies) & (frequencies <= plateau[1])):
            needed = 3 * math.pi * CYCLES_PER_SEGMENT / plateau[1]
            raise InputError(
                f"run.time, onsager.plateau: no frequency lies between {plateau[0]:g} and "
                f"{plateau[1]:g}; it takes a time of {needed:.3g} and a range of half an octave"
            )
        return resolved
