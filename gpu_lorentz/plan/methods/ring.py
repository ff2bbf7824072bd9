"""The ring that the equilibrium methods run: a channel with periodic ends."""

import math
from abc import abstractmethod

import numpy as np

from ...config.checking import changed
from ...config.schema import Config, Resolved
from ...errors import InputError
from ...model import limits
from ...model.config import ENDS, keys_of_more_terminals, length_key
from ...model.discs import disc_etas
from ...model.geometry import Geometry
from ...model.keys import Settings
from ...model.mean_state import MeanState
from ...model.start import expected_particles
from ...model.terminals import is_periodic
from .method import OnsagerMethod

# A ring for the bulk is lengthened until it holds this many particles on average, since empty
# replicas measure nothing.
_ENOUGH_PARTICLES = 4
_LONGEST_THIN_RING = 4096  # in columns: a ring is lengthened no further for that reason
_DENSITY_TOLERANCE = 0.01  # relative; an isolated ring must hold a whole number of particles


def _patterns(config: Config) -> dict[str, tuple[float, ...]]:
    given = {"channel.eta": config.channel.eta, "channel.radius": config.channel.radius}
    return {key: values for key, values in given.items() if isinstance(values, tuple)}


def _ring_columns(config: Config, state: MeanState, fewest: float) -> int:
    """The fewest columns of a ring that holds whole patterns and suits the method and density."""
    geometry = Geometry.of(config)
    per_column = state.density * geometry.column_area
    period = math.lcm(geometry.columns if _patterns(config) else 1, 2)
    fewest = max(geometry.columns, fewest)
    if config.onsager.ensemble == "bulk":
        fewest = max(fewest, min(_ENOUGH_PARTICLES / per_column, _LONGEST_THIN_RING))
    shortest = period * math.ceil(fewest / period)
    if config.onsager.ensemble == "bulk":
        return shortest
    for columns in range(shortest, limits.DISCS // geometry.rows + 1, period):
        particles = columns * per_column
        if abs(round(particles) - particles) <= _DENSITY_TOLERANCE * particles:
            return columns
    raise InputError(
        f"onsager.ensemble: no isolated ring of up to {limits.DISCS:,} discs has a density of "
        f"{state.density:g}; take `bulk`"
    )


def _joined(config: Config, state: MeanState, fewest: float) -> Config:
    """The config of a ring made from copies of the channel, joined end to end."""
    geometry, columns = Geometry.of(config), _ring_columns(config, state, fewest)
    discs = columns * geometry.rows
    settings: Settings = {
        length_key(config): columns if config.channel.columns else discs,
        **{f"{side}.kind": "periodic" for side in ENDS},
        "gas.density": state.density,
        "gas.temperature": state.temperature,
        "run.warmup": None,
    }
    for key, values in _patterns(config).items():
        settings[key] = np.resize(geometry.by_disc(values), discs)
    return changed(config, settings)


def _ring(config: Config, state: MeanState, fewest: float) -> Config:
    if not is_periodic(config):
        config = _joined(config, state, fewest)
    settings: Settings = {"gas.density": state.density}
    if config.onsager.ensemble == "isolated":
        particles = round(state.density * Geometry.of(config).free_area)
        if not particles:
            raise InputError("gas.density: leaves this isolated ring empty; lengthen it")
        settings = {"gas.particles": particles}
    elif disc_etas(config).any():
        settings["gas.start"] = "maxwell"
    # The particles are independent and have one speed, so there is nothing to draw.
    elif config.gas.start == "unpinned":
        settings = {}
    if config.run.warmup is None and settings.get("gas.start", config.gas.start) == "maxwell":
        settings["run.warmup"] = 0  # that start is the equilibrium itself
    return changed(config, settings)


class RingMethod(OnsagerMethod):
    is_ring = True
    fewest_columns = 2

    def unused_keys(self, config: Config) -> dict[str, str]:
        unused = super().unused_keys(config)
        if not is_periodic(config) and (config.run.warmup or config.gas.start == "unpinned"):
            unused["run.warmup"] = (
                f"it describes the channel's start, and {self.name} runs a ring in equilibrium"
            )
        if config.onsager.ensemble == "bulk" and disc_etas(config).any():
            unused["gas.start"] = (
                'the bulk is Maxwellian; set onsager.ensemble = "isolated" to keep it'
            )
        return unused

    def _runs(self, config: Config, state: MeanState) -> list[Resolved]:
        if keys := keys_of_more_terminals(config):
            raise InputError(
                f"{', '.join(keys)}: {self.name} runs a ring without walls or baths. For the "
                "response between terminals, take the method gradient."
            )
        return [self._scheduled(_ring(config, state, self.fewest_columns))]

    @abstractmethod
    def _scheduled(self, config: Config) -> Resolved:
        """Resolves a ring's config with the step that the method needs."""

    def check_time(self, config: Resolved) -> None:
        self._scheduled(config)

    def describe(self, config: Resolved) -> str:
        discs, particles = config.channel.discs, expected_particles(config)
        state = f"{particles:g} particles at T = {config.gas.temperature:g}"
        if config.gas.density is None:
            return f"an isolated periodic channel of {discs} discs, with {state}"
        return f"the bulk, from grand-canonical rings of {discs} discs with a mean of {state}"
