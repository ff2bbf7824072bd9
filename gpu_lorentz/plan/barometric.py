"""The equilibrium of an isolated channel in an electric field."""

import numpy as np

from ..config.schema import Config
from ..errors import InputError
from . import portable
from .geometry import Geometry

_NODES = 4096
_DEEPEST = 60.0  # in scale heights: no particle gets further up the slope
_THINNEST_LAYER = 1e-9  # well above the rounding of a place


def _cumulants(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The first three."""
    mean = np.average(values, weights=weights)
    return np.array([mean, *(np.average((values - mean) ** n, weights=weights) for n in (2, 3))])


def _potential_cumulants(geometry: Geometry, scale_height: float) -> np.ndarray:
    """Of one particle's potential energy over T, under the barometric law on the free area.

    All columns are alike, so its column and its place within that column are independent.
    """
    columns = np.arange(geometry.columns) * geometry.pitch / scale_height
    within = (np.arange(_NODES) + 0.5) / _NODES * min(geometry.pitch / scale_height, _DEEPEST)
    widths = geometry.free_height(within * scale_height)
    return _cumulants(columns, np.exp(-columns)) + _cumulants(within, widths * np.exp(-within))


def equilibrium_energy(
    config: Config, particles: float, heat_capacity: float, temperature: float
) -> float:
    """The total energy at which particles and discs have this mean temperature.

    That is the likeliest canonical energy of the same system with one more unit of heat capacity.
    It is taken as the mean less κ₃/2κ₂, which is exact in a weak or a strong field, and leaves an
    error of order 1/particles² in between. The potential is zero at the lower wall.
    """
    scale_height = temperature / abs(config.field.electric)
    if scale_height < _THINNEST_LAYER:
        raise InputError(
            f"field.electric: presses the gas into a layer {scale_height:.1g} thick; the least "
            f"that can be resolved is {_THINNEST_LAYER:g}"
        )
    motion = (heat_capacity + 1) * np.array([1, 1, 2])
    potential = particles * _potential_cumulants(Geometry.of(config), scale_height)
    mean, variance, skew = motion + potential
    return portable.rounded(temperature * (mean - skew / (2 * variance)), 9)
