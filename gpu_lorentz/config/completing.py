"""From settings as people give them to the one form that the schema checks."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..errors import InputError
from ..model import limits
from ..model.config import DEFAULT_ROWS, DRAWN, SIDES, WALL_KEYS, WALLS
from ..model.keys import Settings
from .declared import COUNTS, LISTS
from .keys import assign, in_lower_case, tidy, whole_key
from .sweep import axes_of, keys_of, point_at, with_each_list

# The default walls give the paper's typical steady state.
DEFAULT_WALLS: Settings = {
    "left": {"kind": "reservoir", "temperature": 140.0, "density": 0.5865},
    "right": {"kind": "reservoir", "temperature": 160.0, "density": 0.5488},
    **{side: {"kind": "periodic"} for side in SIDES},
}


# Keys that say the same thing in two ways. Setting one unsets its rival.
_RIVAL_PAIRS = (
    *((f"{side}.density", f"{side}.mu_over_t") for side in WALLS),
    ("gas.particles", "gas.density"),
    ("channel.discs", "channel.columns"),
    *((f"channel.{name}", f"disorder.{name}") for name in DRAWN),
)
RIVALS = {key: rival for pair in _RIVAL_PAIRS for key, rival in (pair, pair[::-1])}

_COUNTS_BY_PLACE = [key.split(".") for key in COUNTS]

_RANGE = re.compile(r"(?:np\.)?(linspace|geomspace)\(([^,]+),([^,]+),([^,]+)\)")


class Complete(dict):
    """Settings that `completed` has made, and need not go through again."""


def _whole(value: Any) -> Any:
    """Rounds nearly whole floats, such as the 99.99999999999997 that `np.geomspace` gives.

    Any other value is left for the schema to judge.
    """
    if isinstance(value, list):
        return [_whole(item) for item in value]
    is_near = isinstance(value, float) and abs(value) < 2**53
    return round(value) if is_near and math.isclose(value, round(value), rel_tol=1e-12) else value


def _range(key: str, text: str, unit: int) -> list[float]:
    """The values of `linspace(first, last, count)` or `geomspace(...)`, given as text.

    They are NumPy's, but rounded to 12 digits so that they can be typed again, and then to
    multiples of `unit` unless that is 0.
    """
    try:
        kind, *numbers = _RANGE.fullmatch(text).groups()  # type: ignore[union-attr]
        first, last, count = map(float, numbers)
        if not (count.is_integer() and 2 <= count <= limits.SWEEP_POINTS):
            raise ValueError
        shares = [n / (count - 1) for n in range(int(count))]
        if kind == "linspace":
            scale = max(abs(first), abs(last), limits.SMALLEST)
            digits = 11 - math.floor(math.log10(scale))
            values = [round(first + share * (last - first), digits) + 0.0 for share in shares]
        else:
            values = [float(f"{first * math.exp(s * math.log(last / first)):.12g}") for s in shares]
        values = [unit * round(value / unit) for value in values] if unit else values
    except (AttributeError, ValueError, ArithmeticError):
        raise InputError(
            f"sweep.{key}: must be a list of one or more numbers, or linspace(first, last, count) "
            f"or geomspace(first, last, count), not {text[:60]!r}. A range has 2 to "
            f"{limits.SWEEP_POINTS:,} points, and a geometric one does not reach 0."
        ) from None
    if len(set(values)) < len(values) and first != last:
        raise InputError(f"sweep.{key}: {text} has more points than there are distinct values")
    return values


def _swept_values(rows: int, key: str, values: Any) -> Any:
    if isinstance(values, str):
        return _range(key, values, rows if key == "channel.discs" else whole_key(key) in COUNTS)
    values = [values] if isinstance(values, int | float) else values
    return _whole(values) if whole_key(key) in COUNTS else values


def override(settings: Settings, key: str, value: Any) -> None:
    """Sets one key, and drops the keys that the new value makes void."""
    assign(settings, key, value)
    section, _, name = key.partition(".")
    if value is not None and key in RIVALS:
        assign(settings, RIVALS[key], None)
    if section in DEFAULT_WALLS and name == "kind" and str(value) in WALL_KEYS:
        for other in set(WALL_KEYS["reservoir"]) - set(WALL_KEYS[value]):
            settings[section].pop(other, None)


def _has_sweep(settings: Settings) -> bool:
    return isinstance(sweep := settings.get("sweep"), dict) and bool(sweep)


def _tidy_sweep(settings: Settings) -> list[str]:
    """Expands the sweep's ranges and rounds its counts, in place. Returns the swept keys."""
    if not _has_sweep(settings):
        return []
    rows = _whole(_place(settings, "channel.rows")[0].get("rows"))
    rows = rows if isinstance(rows, int) and rows > 0 else DEFAULT_ROWS
    settings["sweep"] = with_each_list(settings["sweep"], partial(_swept_values, rows))
    return keys_of(settings["sweep"])


def _apply(settings: Settings, changes: Settings) -> None:
    if _has_sweep(settings):
        settings["sweep"] = with_each_list(settings["sweep"], lambda _, values: values)
    # A new kind of wall clears keys, so it goes before the keys that come with it.
    for key in sorted(changes, key=lambda key: not key.endswith(".kind")):
        override(settings, key, changes[key])
    swept = _tidy_sweep(settings)
    for key in changes.keys() & swept:
        raise InputError(f"{key}: is swept, so set sweep.{key} instead")
    for key in (given := [key for key, value in changes.items() if value is not None]):
        if RIVALS.get(key) in given + swept:
            raise InputError(f"{key}, {RIVALS[key]}: give only one of them")


def _place(settings: Settings, key: str) -> tuple[Settings, str]:
    """The section of a dotted key, empty if there is none, and the key's name in it."""
    section, _, name = key.partition(".")
    table = settings.get(section)
    return (table if isinstance(table, dict) else {}), name


def _dotted_keys(settings: Settings) -> Settings:
    """Removes the top-level dotted keys from `settings`, and returns them.

    They act as overrides do, so that `left.density` keeps the rest of the default wall.
    """
    dotted = {key: settings.pop(key) for key in list(settings) if "." in key}
    for key in dotted:
        for same in (key, RIVALS.get(key, key)):
            table, name = _place(settings, same)
            if name in table:
                raise InputError(f"{key}: is given twice, also as {same} in its section")
    return dotted


def completed(settings: Settings, overrides: Mapping[str, Any] | None = None) -> Complete:
    """The settings with default walls, overrides and ranges filled in, ready for the schema.

    `settings` must have been through `tidy`, and may be changed in place.
    """
    dotted = _dotted_keys(settings)
    settings = {side: dict(wall) for side, wall in DEFAULT_WALLS.items()} | settings
    if dotted:
        _apply(settings, dotted)
    changes = {in_lower_case(str(key).strip()): value for key, value in (overrides or {}).items()}
    _apply(settings, {key: tidy(value, key) for key, value in changes.items()})
    for key in LISTS:
        table, name = _place(settings, key)
        if isinstance(table.get(name), str | int | float):
            table[name] = [table[name]]
    for section, name in _COUNTS_BY_PLACE:
        if isinstance(own := settings.get(section), dict) and name in own:
            own[name] = _whole(own[name])
    if _has_sweep(settings):
        # A swept key need not be given in its section too: there it takes its first swept value.
        for key, value in point_at(axes_of(settings["sweep"]), 0).items():
            override(settings, key, value)
    return Complete(settings)
