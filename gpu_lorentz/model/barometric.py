"""The equilibrium of an isolated channel in an electric field."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from .areas import areas_between
from .config import ModelConfig
from .geometry import Geometry

_NODES = 4096
_SLABS = 1024
_DEEPEST = 60.0  # in scale heights T/|E|: no particle gets further up the slope
_THINNEST_LAYER = 1e-9  # the least scale height, well above the rounding error of a position


def _cumulants(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The first three cumulants of `values`, weighted along the last axis of `weights`."""
    values = np.broadcast_to(values, weights.shape)
    mean = np.average(values, -1, weights)
    spreads = (np.average((values - mean[..., np.newaxis]) ** n, -1, weights) for n in (2, 3))
    return np.array([mean, *spreads])


def _between_like_columns(geometry: Geometry, scale_height: float) -> np.ndarray:
    """The cumulants of one particle's potential energy over T, where all discs have radius 1.

    Its column and its place within that column are then independent, so their cumulants add.
    """
    columns = np.arange(geometry.columns) * geometry.pitch / scale_height
    within = (np.arange(_NODES) + 0.5) / _NODES * min(geometry.pitch / scale_height, _DEEPEST)
    off_centre = within * scale_height - geometry.pitch / 2
    widths = geometry.height - 2 * geometry.rows * np.sqrt(np.maximum(1 - off_centre**2, 0))
    return _cumulants(columns, np.exp(-columns)) + _cumulants(within, widths * np.exp(-within))


def _potential_cumulants(
    geometry: Geometry, radii: np.ndarray, scale_height: float, is_pushed_forward: bool
) -> np.ndarray:
    """The first three cumulants of one particle's potential energy over T.

    The particle is distributed over the free area by the barometric law.
    """
    if geometry.has_whole_unit_columns:
        return _between_like_columns(geometry, scale_height)
    # Mirror the channel so that the gas gathers at x = 0. Measured from the far wall, a thin layer
    # would be lost to rounding.
    if is_pushed_forward:
        geometry, radii = replace(geometry, radius=geometry.radius[::-1]), radii[..., ::-1]
    # Integrate over slabs that are thin where the gas is dense, and thicker further up the slope.
    edges = np.linspace(0, 1, _SLABS + 1) ** 2 * min(geometry.length / scale_height, _DEEPEST)
    middles = (edges[1:] + edges[:-1]) / 2
    areas = areas_between(geometry, radii, edges * scale_height)
    return _cumulants(middles, areas * np.exp(-middles))


def equilibrium_energy(
    config: ModelConfig,
    radii: np.ndarray,
    particles: float,
    heat_capacity: np.ndarray,
    temperature: float,
) -> np.ndarray:
    """The total energy at which particles and discs have this mean temperature.

    That is the likeliest canonical energy of the same system with one more unit of heat capacity.
    It is taken as the mean less κ₃/2κ₂, which is exact in a weak or a strong field, and leaves an
    error of order 1/particles² in between. The potential is zero at the lower wall.
    `radii` and `heat_capacity` may have a first axis of replicas.
    """
    scale_height = temperature / abs(config.field.electric)
    if scale_height < _THINNEST_LAYER:
        raise InputError(
            f"field.electric: presses the gas into a layer {scale_height:.1g} thick; the least "
            f"that can be resolved is {_THINNEST_LAYER:g}"
        )
    motion = np.multiply.outer([1, 1, 2], heat_capacity + 1)
    each = _potential_cumulants(Geometry.of(config), radii, scale_height, config.field.electric > 0)
    mean, variance, skew = motion + particles * each
    return temperature * (mean - skew / (2 * variance))
