"""Compares what was asked for with what will run: a key takes effect, or the user is told.

A label is a swept key's value as the results show it, and must be the value that really ran.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..config.declared import SPANS
from ..config.keys import whole_key
from ..config.schema import Config
from ..config.sweep import Axis, axes_of, keys_of, shape_of
from ..errors import InputError
from ..model.config import WALLS, is_set, value_of, wall_keys
from ..model.mean_state import mean_state
from ..model.terminals import baths_of
from .methods.method import Method
from .run import Run

# Messages for the user, by the config key that each is about.
KeyWarnings = dict[str, str]
# Each run, paired with the config of its point in the sweep as the user asked for it.
Asked = Sequence[tuple[Config, Run]]

_LENGTHS = ("channel.discs", "channel.columns")
# The keys that may have to be rounded, and what each is rounded to.
ROUNDED_KEYS = {
    "run.time": "a whole number of steps",
    **dict.fromkeys(SPANS, "a whole number of steps"),
    "measure.frames": "frames of a whole number of steps",
    "onsager.window": "whole numbers of steps",
    "gas.density": "a whole number of particles in the isolated ring",
    **dict.fromkeys(_LENGTHS, "a ring that suits the method and the density"),
}
_REMEDIES = {
    **dict.fromkeys(
        _LENGTHS,
        "A ring has an even number of columns, so in two rows a multiple of 4 discs. A config with "
        "periodic ends is run as it is.",
    ),
    "gas.density": "Lengthen the ring, or take the bulk.",
}
_MOST_SHOWN = 4


def _ran(run: Run, key: str) -> Any:
    """The value of `key` that really runs. A method's runs may hold the density in other keys."""
    if whole_key(key) == "gas.density" and run.method:
        return run.mean_state.density
    return value_of(run.config, key)


def _is_close(first: float | tuple | None, second: float | tuple | None) -> bool:
    if first is None or second is None or first == second:
        return True
    return np.allclose(first, second, rtol=1e-12, atol=0)


def _shown(value: float | tuple | None) -> str:
    return f"[{', '.join(map(_shown, value))}]" if isinstance(value, tuple) else f"{value:.10g}"


def _listed(changes: list[str]) -> str:
    changes = list(dict.fromkeys(changes))
    return ", ".join(changes[:_MOST_SHOWN]) + ", and so on" * (len(changes) > _MOST_SHOWN)


def unused_warnings(point: Config, method: Method, swept: list[str]) -> KeyWarnings:
    """A warning on each key that is set but has no effect.

    Raises if such a key is swept, since its values would label results that do not differ.
    """
    unused = method.unused_keys(point)
    for key in swept:
        if reason := unused.get(whole_key(key)):
            raise InputError(f"sweep.{key}: would have no effect: {reason}")
    return {key: f"{key} has no effect: {unused[key]}." for key in unused if is_set(point, key)}


def rounding_warnings(config: Config, asked: Asked) -> KeyWarnings:
    warnings = {}
    for key, whole in ROUNDED_KEYS.items():
        if key == "gas.density":  # `state_warnings` reports this, whichever key gave the density
            continue
        if key == "channel.discs" and config.channel.columns:
            continue
        pairs = [(value_of(point, key), value_of(run.config, key)) for point, run in asked]
        changes = [f"{_shown(a)} to {_shown(b)}" for a, b in pairs if not _is_close(a, b)]
        # The method chooses a ring's length, so a change is reported only if the user has set or
        # swept the length, or has set `gas.particles`.
        is_chosen = is_set(config, key) or key in keys_of(config.sweep) or config.gas.particles
        if changes and (key not in _LENGTHS or is_chosen):
            warnings[key] = f"{key} is rounded from {_listed(changes)}, for {whole}."
    return warnings


def state_warnings(config: Config, asked: Asked) -> KeyWarnings:
    """Warnings on the mean state around which a method measures.

    They say where its density was rounded, and where a swept key of a wall acts only through it.
    """
    warnings = {}
    pairs = [(mean_state(point).density, run.mean_state.density) for point, run in asked]
    if changes := [f"{a:.5g} to {b:.5g}" for a, b in pairs if not _is_close(a, b)]:
        key = wall_keys(config, "density") if config.reservoirs else "gas.density"
        warnings[key] = (
            f"The density ({key}) is rounded from {_listed(changes)}, for a whole number of "
            "particles in the isolated ring."
        )
    if any(len(bath.temperatures) > 1 for point, _ in asked for bath in baths_of(point)):
        warnings["thermostat.temperature"] = (
            "thermostat.temperature matters only through its mean: the discs that it acts on are "
            "driven together, at one temperature."
        )
    for key in keys_of(config.sweep):
        side, name, *_ = key.split(".")
        if side not in (*WALLS, "thermostat") or name not in (
            "temperature",
            "density",
            "mu_over_t",
        ):
            continue
        values = ({getattr(bath, name) for bath in baths_of(point)} for point, _ in asked)
        if any(len(own) > 1 for own in values):
            mean = "mean_temperature" if name == "temperature" else "mean_density"
            warnings[key] = f"{key} matters only through the baths' mean: {mean} has what ran."
    return warnings


def true_labels(config: Config, runs: Sequence[Run]) -> Axis:
    """The values that really run, for each swept key that had to be rounded."""
    axes, labels = axes_of(config.sweep), {}
    for number, axis in enumerate(axes):
        for key in (key for key in axis if whole_key(key) in ROUNDED_KEYS):
            ran = np.reshape([_ran(run, key) for run in runs], (*shape_of(axes), -1))
            ran = np.moveaxis(ran, number, 0).reshape(len(axis[key]), -1)
            if np.allclose(ran.T, axis[key], rtol=1e-12, atol=0):
                continue
            labels[key] = ran[:, 0].tolist()
            is_ambiguous = (labels[key] != ran.T).any() or (
                len(axis) == 1 and len(set(labels[key])) < len(set(axis[key]))
            )
            # With another length, the same gas.particles would stand for another density.
            sets_density = key in _LENGTHS and config.gas.particles and not config.reservoirs
            if is_ambiguous or sets_density:
                raise InputError(
                    f"sweep.{key}: its values would be rounded to {_shown(tuple(np.unique(ran)))}, "
                    f"for {ROUNDED_KEYS[whole_key(key)]}, and so would not be what ran. "
                    + _REMEDIES.get(key, "Set run.step to a time that divides them.")
                )
    return labels
