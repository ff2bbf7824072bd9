"""`gradient` where a channel has more than two whole ends: it drives each bath by itself.

Each affinity of each bath is stepped up and down from the mean state, which cancels the second
order of the response.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...config.checking import changed
from ...config.schema import Config, Resolved
from ...errors import InputError
from ...measures.transport.conductance import has_open_ends
from ...measures.transport.gradient import TerminalResponse
from ...model.config import ModelConfig, keys_of_more_terminals
from ...model.keys import Settings, as_tuple
from ...model.mean_state import MeanState, mean_state
from ...model.setup import Setup
from ...model.terminals import (
    Affinity,
    affinities_of,
    baths_of,
    mean_densities,
    reservoirs_of,
    terminals_of,
)
from ..resolve import resolve
from .gradient import Gradient


class _Drive(NamedTuple):
    affinity: Affinity
    sign: int

    def factors(self, config: ModelConfig, bath: str) -> tuple[float, np.ndarray]:
        """What it multiplies a bath's temperature and densities by. Heating keeps μ/T."""
        onsager, species = config.onsager, self.affinity.species
        half, densities = (
            self.sign / 2 * (bath == self.affinity.bath),
            np.ones(len(config.gas.masses)),
        )
        if species is None:
            heating = 1 + half * onsager.temperature_step
            return heating, heating * densities
        densities[species] += half * onsager.density_step
        return 1.0, densities


@dataclass(frozen=True)
class Conductance(Gradient):
    affinities: tuple[Affinity, ...]
    is_mixture: bool

    measurement = TerminalResponse()
    keeps_walls = True

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(tuple(affinities_of(config)), len(config.gas.masses) > 1)

    @cached_property
    def _drives(self) -> list[_Drive]:
        return [_Drive(affinity, sign) for affinity in self.affinities for sign in (1, -1)]

    @property
    def drives(self) -> tuple[str, ...]:
        def name(affinity: Affinity, sign: int) -> str:
            if affinity.species is None:
                return f"{'hot' if sign > 0 else 'cold'} {affinity.bath}"
            species = f" {affinity.species}" * self.is_mixture
            return f"{'dense' if sign > 0 else 'thin'} {affinity.bath}{species}"

        return tuple(name(*drive) for drive in self._drives)

    def unused_keys(self, config: Config) -> dict[str, str]:
        unused = super().unused_keys(config)
        if not config.reservoirs:
            unused["onsager.density_step"] = "there is no reservoir to drive"
        if not has_open_ends(config):
            unused["onsager.mu_over_t"] = "zt needs one species, and reservoirs at both ends"
        return unused

    def _check(self, config: Config) -> None:
        baths = [bath.name for bath in baths_of(config)]
        if terminals_of(config)[-1].kind == "thermostat" and "thermostat" not in baths:
            raise InputError(
                "thermostat.temperature, thermostat.coupling: the thermostat acts on no disc, so "
                "gradient cannot drive it"
            )
        if len(baths) < 2:
            raise InputError(
                f"{', '.join(keys_of_more_terminals(config))}: with this, gradient drives the "
                f"config's own baths, and needs two or more (got {', '.join(baths) or 'none'})"
            )
        if 0 in mean_densities(reservoirs_of(config)):
            raise InputError("gas.masses: gradient needs every species in some reservoir")

    def _runs(self, config: Config, state: MeanState) -> list[Resolved]:
        self._check(config)
        densities, runs = np.array(mean_densities(reservoirs_of(config))), []
        is_thermostatted = np.array(as_tuple(config.thermostat.temperature or 0.0)) > 0
        of_the_start = ("temperature", "start", *("particles", "density") * bool(config.reservoirs))
        for drive in self._drives:
            settings: Settings = {f"gas.{name}": None for name in of_the_start}
            for bath in baths_of(config):
                heating, crowding = drive.factors(config, bath.name)
                where = is_thermostatted if bath.kind == "thermostat" else np.ones(1)
                settings[f"{bath.name}.temperature"] = (
                    state.temperature * heating * where
                ).squeeze()
                if bath.is_reservoir:
                    settings[f"{bath.name}.density"] = (densities * crowding).squeeze()
            runs.append(resolve(changed(config, settings)))
        return runs

    def state_of(self, run: Setup) -> MeanState:
        config, drive = run.config, self._drives[run.index % len(self._drives)]
        bath = (reservoirs_of(config) or baths_of(config))[-1]
        heating, crowding = drive.factors(config, bath.name)
        density = float(np.sum(bath.density / crowding))
        return MeanState(bath.temperature / heating, density or mean_state(config).density)

    def describe(self, config: Resolved) -> str:
        baths = ", ".join(bath.name for bath in baths_of(config))
        return f"each bath in turn ({baths}) a half step above and below their mean"
