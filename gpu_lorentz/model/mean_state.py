"""The temperature and density around which the Onsager matrix is measured."""

from dataclasses import dataclass

from .config import ModelConfig
from .geometry import Geometry
from .keys import as_tuple
from .start import expected_particles
from .terminals import baths_of, reservoirs_of, temperatures


@dataclass(frozen=True)
class MeanState:
    temperature: float
    density: float


def mean_state(config: ModelConfig) -> MeanState:
    named = [bath.temperature for bath in baths_of(config)] or temperatures(config)
    densities = [sum(reservoir.density) for reservoir in reservoirs_of(config)]
    if not densities and config.gas.density is not None:
        densities = [sum(as_tuple(config.gas.density))]
    densities = densities or [expected_particles(config) / Geometry.of(config).free_area]
    return MeanState(sum(named) / len(named), sum(densities) / len(densities))
