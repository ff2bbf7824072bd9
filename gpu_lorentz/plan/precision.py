"""The ranges that float32 can serve. docs/precision.md gives the reason for each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..config.schema import Config, as_tuple
from ..errors import InputError
from . import baths, scales
from .start import expected_particles

_SIDES = ("left", "right", "gas")


class _Range(NamedTuple):
    key: str
    quantity: str
    value: float
    low: float
    high: float


def _of_the_model(config: Config) -> Iterator[_Range]:
    masses, named = config.gas.masses, baths.temperatures(config)
    yield _Range("channel.discs", "a number", config.channel.discs, 2, 4000)
    yield _Range("channel.spacing", "a spacing", config.channel.spacing, 2.01, 6)
    for side in _SIDES:
        if temperature := getattr(config, side).temperature:
            yield _Range(f"{side}.temperature", "a temperature", temperature, 1e-4, 1e4)
    for mass in masses:
        yield _Range("gas.masses", "a mass", mass, 1e-4, 1e4)
    yield _Range("gas.masses", "a ratio of masses", max(masses) / min(masses), 1, 100)
    hottest = next(side for side in _SIDES if getattr(config, side).temperature == max(named))
    ratio = max(named) / min(named)
    yield _Range(f"{hottest}.temperature", "a ratio of temperatures", ratio, 1, 100)
    for eta in sorted(set(as_tuple(config.channel.eta)) - {0}):
        for mass in masses:
            yield _Range("channel.eta", "η = 0, or η/m", eta / mass, 1e-3, 1e3)


def _of_the_fields(config: Config) -> Iterator[_Range]:
    field, coldest = config.field, min(baths.temperatures(config))
    if field.electric:
        yield _Range("field.electric", "|E|/T", abs(field.electric) / coldest, 1e-6, 0.25)
    if field.magnetic:
        turning = abs(field.magnetic) / math.sqrt(min(config.gas.masses) * coldest)
        yield _Range("field.magnetic", "|B|/√(mT)", turning, 1e-6, 10)


def _of_the_step(config: Config, step: float) -> Iterator[_Range]:
    slow, fast = step / scales.longest_free_time(config), step / scales.shortest_free_time(config)
    yield _Range("run.step", "a step, in the longest mean free time,", slow, 1e-3, 100)
    yield _Range("run.step", "a step, in the shortest mean free time,", fast, 1e-3, 100)
    events = expected_particles(config) * fast
    keys = "run.step, left.density" if config.reservoirs else "run.step, gas.particles"
    yield _Range(keys, "a number of collisions in one replica's step", events, 0, 2e5)


def check_single(config: Config) -> None:
    """Of a resolved config."""
    assert config.run.step
    advice = 'Set run.precision = "double" for this run.'
    if baths.has_no_steady_state(config):
        raise InputError(
            "field.electric: heats a periodic channel without bound, and so beyond the range of "
            f"single precision. {advice}"
        )
    ranges = (*_of_the_model(config), *_of_the_fields(config))
    for key, quantity, value, low, high in (*ranges, *_of_the_step(config, config.run.step)):
        if not low * (1 - 1e-12) <= value <= high * (1 + 1e-12):
            raise InputError(
                f"{key}: single precision serves {quantity} from {low:g} to {high:g}, and here "
                f"it is {value:.6g}. {advice}"
            )
