"""What each replica keeps for its thermostat. kernels/engine/thermostat.h works on it."""

from typing import Any

import numpy as np

from ..estimation.tallies import Span, Sum
from ..model.config import ModelConfig, has_thermostat
from ..model.discs import Discs
from ..model.setup import Setup
from ..model.thermostat import disc_temperatures
from ..native.layout import RECORDS
from .measurement import Measurement, Warnings

_FIELDS = RECORDS["Thermostat"].names or ()


class ThermostatRecords(Measurement):
    """The thermostat's heat goes to the baths' sums of `Profiles`."""

    def is_on(self, config: ModelConfig) -> bool:
        return has_thermostat(config)

    def sums(self, run: Setup) -> dict[str, Sum]:
        return {
            "thermostat": Sum((run.geometry.discs, len(_FIELDS)), Span.SCRATCH),
            "thermostat_entropy": Sum((), Span.FRAME),
        }

    def first_sums(self, run: Setup, discs: Discs) -> dict[str, np.ndarray]:
        temperatures = disc_temperatures(run.config, discs.eta)
        records = np.zeros((*temperatures.shape, len(_FIELDS)))
        acts = temperatures > 0
        records[acts, _FIELDS.index("spread")] = np.sqrt(temperatures[acts] / discs.eta[acts])
        records[acts, _FIELDS.index("coupling")] = run.config.thermostat.coupling
        return {"thermostat": records}

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"has_thermostat": True}

    def warnings(self, run: Setup) -> Warnings:
        thermostat = run.config.thermostat
        if not (np.any(thermostat.temperature) and thermostat.coupling):
            yield "The thermostat is off: thermostat.temperature or thermostat.coupling is 0."
        elif not disc_temperatures(run.config).any():
            yield (
                "thermostat.temperature has no effect: none of the discs that it names can spin. "
                "They have η = 0, or their sites are empty."
            )
