"""The rules between the model's keys."""

import math
from typing import Any

from ..errors import InputError
from . import limits
from .config import (
    DRAWN,
    ENDS,
    SIDES,
    WALL_KEYS,
    WALLS,
    ModelConfig,
    Wall,
    has_thermostat,
    is_set,
    length_key,
    value_of,
)
from .geometry import Geometry
from .keys import as_tuple
from .terminals import is_isolated, is_periodic

# A span may overshoot its wall by this share of the wall, so that it can be typed with few digits.
_SPAN_TOLERANCE = 1e-4
_NARROWEST_SPAN = 1e-6  # in lengths, well above the rounding error of a place


def _check_lattice(config: ModelConfig) -> None:
    channel = config.channel
    columns, rest = divmod(channel.discs, channel.rows)
    if rest:
        whole = "even" if channel.rows == 2 else f"a multiple of {channel.rows}"
        raise InputError(
            f"channel.discs: must be {whole}, since a column holds channel.rows = {channel.rows} "
            f"discs (got {channel.discs}). Or give channel.columns in its place."
        )
    for first, second in (ENDS, SIDES):
        if [getattr(config, name).kind for name in (first, second)].count("periodic") == 1:
            raise InputError(
                f"{first}.kind, {second}.kind: both walls must be periodic, or neither"
            )
    if is_periodic(config) and columns % 2:
        raise InputError(
            f"{length_key(config)}: periodic ends need an even number of columns, "
            f"so a multiple of {2 * channel.rows} discs, not {channel.discs}"
        )
    for key in ("channel.eta", "channel.radius", "thermostat.temperature"):
        values = value_of(config, key)
        if isinstance(values, tuple) and len(values) not in (columns, channel.discs):
            raise InputError(
                f"{key}: a list needs one value per column ({columns}) or per disc "
                f"({channel.discs}), not {len(values)}. To sweep it, set sweep.{key}."
            )
    for name in DRAWN:
        if getattr(config.disorder, name) and is_set(config, f"channel.{name}"):
            raise InputError(f"channel.{name}, disorder.{name}: give only one of them")


def _check_radii(config: ModelConfig) -> None:
    spacing, drawn = config.channel.spacing, config.disorder.radius
    key = "disorder.radius" if drawn else "channel.radius"
    radii = [
        radius for radius in (drawn[1:] if drawn else as_tuple(config.channel.radius)) if radius
    ]
    if spacing <= 2 * max(radii, default=0):
        raise InputError(
            f"channel.spacing: must be greater than {2 * max(radii):g}, twice the largest "
            f"{key}, or discs could touch (got {spacing:g})"
        )
    if min(radii, default=math.inf) < spacing / limits.SPACING:
        raise InputError(
            f"{key}: must be 0, or at least channel.spacing / {limits.SPACING:g} = "
            f"{spacing / limits.SPACING:.3g} (got {min(radii):g})"
        )
    if config.gas.start == "unpinned" and (not radii or config.disorder.vacancies == 1):
        raise InputError("gas.start: unpinned starts particles on discs, and every site is empty")


def _check_per_species(key: str, value: Any, species: int) -> None:
    if value is not None and len(as_tuple(value)) != species:
        raise InputError(f"{key}: needs one value for each of gas.masses, which has {species}")


def _check_wall(side: str, wall: Wall, species: int) -> None:
    for name in WALL_KEYS["reservoir"]:
        if getattr(wall, name) is not None and name not in WALL_KEYS[wall.kind]:
            advice = f". Set {side}.kind." * (side in SIDES and wall.kind == "periodic")
            raise InputError(f"{side}.{name}: a {wall.kind} wall has none{advice}")
    if "temperature" in WALL_KEYS[wall.kind] and wall.temperature is None:
        raise InputError(f"{side}.temperature: a {wall.kind} wall needs one")
    if wall.kind == "reservoir" and (wall.density is None) == (wall.mu_over_t is None):
        raise InputError(f"{side}.density, {side}.mu_over_t: a reservoir needs exactly one of them")
    _check_per_species(f"{side}.density", wall.density, species)
    _check_per_species(f"{side}.mu_over_t", wall.mu_over_t, species)


def _check_span(name: str, span: tuple[float, float], geometry: Geometry) -> None:
    low, high = geometry.extent_of(name)
    slack = _SPAN_TOLERANCE * (high - low)
    if span[0] < low - slack or span[1] > high + slack:
        raise InputError(
            f"{name}.span: must lie on the wall, which reaches from {'y' if name in ENDS else 'x'} "
            f"= {low:.6g} to {high:.6g} (got [{span[0]:g}, {span[1]:g}])"
        )
    if min(span[1], high) - max(span[0], low) < _NARROWEST_SPAN:
        raise InputError(f"{name}.span: must cover at least {_NARROWEST_SPAN:g} of the wall")


def _check_start(config: ModelConfig) -> None:
    gas = config.gas
    _check_per_species("gas.particles", gas.particles, len(gas.masses))
    _check_per_species("gas.density", gas.density, len(gas.masses))
    if gas.particles is not None and gas.density is not None:
        raise InputError("gas.particles, gas.density: give only one of them")
    if gas.particles is None and gas.density is None and not config.reservoirs:
        raise InputError("gas.particles: is needed where no wall is a reservoir, or gas.density")
    if gas.temperature is None and is_isolated(config):
        idle = ", and the thermostat acts on no disc" * has_thermostat(config)
        raise InputError(f"gas.temperature: is needed where no wall has a temperature{idle}")


def check_model(config: ModelConfig) -> None:
    _check_lattice(config)
    _check_radii(config)
    for name in WALLS:
        _check_wall(name, wall := getattr(config, name), len(config.gas.masses))
        if wall.span:
            _check_span(name, wall.span, Geometry.of(config))
    if is_set(config, "thermostat.coupling") and not has_thermostat(config):
        raise InputError("thermostat.temperature: is needed, or thermostat.coupling does nothing")
    _check_start(config)
