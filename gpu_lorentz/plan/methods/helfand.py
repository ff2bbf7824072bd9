"""`helfand` follows the Helfand moments of a ring."""

import math

from ...config.checking import changed
from ...config.schema import Config, Resolved
from ...errors import InputError
from ...measures.transport.helfand import HelfandMoments, window_lags
from ...model import portable, scales
from ...model.setup import Setup
from ..resolve import resolve
from .ring import RingMethod

# A first guess at the Helfand window, in mean free times. It sets the step and the shortest run.
_FIRST_WINDOW = (15, 35)
_MOST_LAGS = 2000
_FEWEST_STEPS = 8


class Helfand(RingMethod):
    name = "helfand"
    measurement = HelfandMoments()
    keys = ("mu_over_t", "ensemble", "window")

    def _scheduled(self, config: Config) -> Resolved:
        free_time = scales.longest_free_time(config)
        window = config.onsager.window or [portable.rounded(n * free_time) for n in _FIRST_WINDOW]
        if config.run.time < 2 * window[1]:
            raise InputError(
                f"run.time: helfand needs at least {2 * window[1]:g}, twice its window"
            )
        step = (window[1] - window[0]) / 4
        if config.field.magnetic:
            step = min(step, math.pi / 2 * config.gas.masses[0] / abs(config.field.magnetic))
        resolved = resolve(config, max(min(step, 5 * free_time), window[1] / _MOST_LAGS))
        run = Setup(resolved, 0, self)
        if run.steps < _FEWEST_STEPS and not config.onsager.window:
            raise InputError(f"run.step: helfand needs at least {_FEWEST_STEPS} steps in run.time")
        if not config.onsager.window:
            return resolved
        if not 3 * run.step <= window[1] - window[0] or window[1] > 2 * _MOST_LAGS * run.step:
            raise InputError(f"onsager.window: must span 3 to {_MOST_LAGS} steps of {run.step:.3g}")
        lags = max(round(window[0] / run.step), 1), window_lags(run)
        whole = [portable.rounded(lag * run.step, 15) for lag in lags]
        return changed(resolved, {"onsager.window": whole})
