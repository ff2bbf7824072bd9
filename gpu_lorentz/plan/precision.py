"""The ranges that float32 can serve. docs/precision.md gives the reason for each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..config.schema import Config, Resolved
from ..errors import InputError
from ..model import portable, scales
from ..model.config import ENDS, keys_of_more_terminals, length_key
from ..model.geometry import Geometry
from ..model.keys import as_tuple
from ..model.start import expected_particles
from ..model.terminals import has_no_steady_state, temperatures

_MOST_COLLISIONS_IN_A_STEP = 2e5
_ADVICE = 'Or set run.precision = "double".'


class BeyondSingleError(InputError):
    """A config that only double precision can run."""


class _Range(NamedTuple):
    keys: str
    quantity: str
    value: float
    low: float
    high: float


def _of_the_model(config: Config) -> Iterator[_Range]:
    yield _Range(length_key(config), "a number of discs", config.channel.discs, 2, 4000)
    yield _Range("channel.spacing", "a spacing", config.channel.spacing, 2.01, 6)
    sections = {f"{name}.temperature": getattr(config, name) for name in (*ENDS, "gas")}
    named = sorted((one.temperature, key) for key, one in sections.items() if one.temperature)
    for temperature, key in named:
        yield _Range(key, "a temperature", temperature, 1e-4, 1e4)
    (coldest, cold_key), (hottest, hot_key) = named[0], named[-1]
    yield _Range(f"{hot_key}, {cold_key}", "a ratio of temperatures", hottest / coldest, 1, 100)
    masses = config.gas.masses
    for mass in masses:
        yield _Range("gas.masses", "a mass", mass, 1e-4, 1e4)
    yield _Range("gas.masses", "a ratio of masses", max(masses) / min(masses), 1, 100)
    drawn = config.disorder.eta
    keys = ("disorder.eta" if drawn else "channel.eta") + ", gas.masses" * (masses != (1,))
    if drawn and drawn[1]:
        quantity, etas = "a drawn η/m", list(drawn)
    else:
        quantity, etas = "η = 0, or η/m", sorted(set(drawn or as_tuple(config.channel.eta)) - {0})
    for eta in etas:
        for mass in masses:
            yield _Range(keys, quantity, eta / mass, 1e-3, 1e3)


def _of_the_fields(config: Config) -> Iterator[_Range]:
    field, coldest = config.field, min(temperatures(config))
    if field.electric:
        yield _Range("field.electric", "|E|/T", abs(field.electric) / coldest, 1e-6, 0.25)
    if field.magnetic:
        turning = abs(field.magnetic) / math.sqrt(min(config.gas.masses) * coldest)
        yield _Range("field.magnetic", "|B|/√(mT)", turning, 1e-6, 10)


def longest_single_step(config: Config) -> float:
    free_times = min(100, _MOST_COLLISIONS_IN_A_STEP / max(expected_particles(config), 1))
    return portable.rounded(free_times * scales.shortest_free_time(config))


def _is_within(value: float, low: float, high: float) -> bool:
    return low * (1 - 1e-12) <= value <= high * (1 + 1e-12)


def _check_geometry(config: Config) -> None:
    if keys := keys_of_more_terminals(config):
        raise BeyondSingleError(
            f"{', '.join(keys)}: single precision supports no side walls, spans or thermostat. "
            'Set run.precision = "double".'
        )
    geometry = Geometry.of(config)
    radius_key = "disorder.radius" if geometry.drawn_radius else "channel.radius"
    for key, is_beyond, served in (
        ("channel.rows", geometry.rows != 2, "two rows"),
        ("disorder.vacancies", geometry.vacancies > 0, "lattices without vacancies"),
        (radius_key, not geometry.has_unit_discs, "discs of radius 1"),
        ("channel.spacing", any(geometry.overhangs), "walls at spacings of 4/√3 and more"),
    ):
        if is_beyond:
            raise BeyondSingleError(
                f"{key}: single precision supports only {served}. Change that. {_ADVICE}"
            )


def check_single(config: Resolved) -> None:
    """Raises `BeyondSingleError` if a resolved config is outside single precision's ranges."""
    _check_geometry(config)
    if has_no_steady_state(config):
        raise BeyondSingleError(
            "field.electric: heats a periodic channel without bound, and so beyond the range of "
            f"single precision. Set it to 0. {_ADVICE}"
        )
    for keys, quantity, value, low, high in (*_of_the_model(config), *_of_the_fields(config)):
        if not _is_within(value, low, high):
            raise BeyondSingleError(
                f"{keys}: single precision supports {quantity} from {low:g} to {high:g}, and here "
                f"it is {value:.12g}. Change that. {_ADVICE}"
            )
    step, longest = config.run.step, longest_single_step(config)
    shortest = portable.rounded(1e-3 * scales.longest_free_time(config))
    if not _is_within(step, shortest, longest):
        default = " The default is no longer than a frame of run.time." * (step < shortest)
        raise BeyondSingleError(
            f"run.step: for this gas, single precision supports a step from {shortest:g} to "
            f"{longest:g}, and here it is {step:.12g}.{default} Change that. {_ADVICE}"
        )
