"""The thermostat: the discs that it acts on, and their temperatures."""

import numpy as np

from .config import ModelConfig
from .discs import disc_etas
from .geometry import Geometry


def disc_temperatures(config: ModelConfig, etas: np.ndarray | None = None) -> np.ndarray:
    """The thermostat's temperature at each disc, and 0 where it does nothing.

    `etas` are those that replicas have drawn. Without them, a disc counts if it can spin.
    """
    thermostat = config.thermostat
    given = Geometry.of(config).by_disc(thermostat.temperature or 0.0)
    return given * ((disc_etas(config) if etas is None else etas) > 0) * (thermostat.coupling > 0)


def thermostatted_share(config: ModelConfig) -> float:
    """Roughly the share of all collisions at which the thermostat acts."""
    radii = Geometry.of(config).radii
    rims = radii[disc_temperatures(config) > 0].sum()
    return config.thermostat.coupling * float(rims / radii.sum()) if rims else 0.0
