"""One channel can be written in several ways. A merge compares its stores in one of them."""

import math
from collections.abc import Sequence
from typing import Any

from ..config.checking import AnyConfig, changed
from ..config.keys import whole_key
from ..config.schema import Config, flat_settings
from ..config.sweep import keys_of
from ..model.config import WALLS
from ..model.geometry import Geometry
from ..model.keys import Settings
from ..model.terminals import has_empty_reservoir, walls_of
from .plan import Plan
from .run import Run

# Keys that say the same thing, one in the place of the other.
_SYNONYMS = (
    ("channel.discs", "channel.columns"),
    *((f"{side}.density", f"{side}.mu_over_t") for side in WALLS),
)
_DISC_KEYS = {
    "eta": ("disorder.eta", "channel.eta"),
    "radius": ("disorder.radius", "channel.radius"),
    "vacancies": ("disorder.vacancies",),
}
_PATTERNS = ("channel.eta", "channel.radius", "thermostat.temperature")
_BY_SPECIES = ("gas.particles", "gas.density", *(key for pair in _SYNONYMS[1:] for key in pair))


def _said_with(config: Config, key: str) -> list[float]:
    """The value that `key` would need, to say what its synonym says."""
    section, name = key.split(".")
    if section == "channel":
        return [config.channel.discs // (config.channel.rows if name == "columns" else 1)]
    return [*getattr(walls_of(config)[WALLS.index(section)], name)]


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _of_the_discs(config: Config, name: str) -> object:
    """What a config says of the discs' η, radii or vacancies, whichever way it says it."""
    drawn = getattr(config.disorder, name)
    if name == "vacancies":
        return drawn or 0
    if drawn:
        return drawn[0] if drawn[0] == drawn[1] else ("drawn", drawn)
    values = Geometry.of(config).by_disc(getattr(config.channel, name)).tolist()
    return values[0] if len({*values}) == 1 else tuple(values)


def _shared_discs(given: Sequence[Settings], runs: Sequence[Run], swept: set[str]) -> Settings:
    """The first plan's keys for what the discs of all plans share, where others differ in those."""
    shared: Settings = {}
    for name, keys in _DISC_KEYS.items():
        first, *others = ({key: own.get(key) for key in keys} for own in given)
        if any(own != first for own in others) and not swept & {*keys}:
            meanings = {_of_the_discs(run.config, name) for run in runs}
            shared |= first if len(meanings) == 1 else {}
    return shared


class Spelling:
    """Of each pair of synonyms it takes one that is swept, or else that of the first plan."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        swept = [key for plan in plans for key in keys_of(plan.config.sweep)]
        given = [flat_settings(plan.config) for plan in plans]
        used = [*map(whole_key, swept), *(key for settings in given for key in settings)]
        runs = [run for plan in plans for run in plan.runs]
        self._discs = _shared_discs(given, runs, {*map(whole_key, swept)})
        self._instead: dict[str, str] = {}
        self._typed: dict[str, set[float]] = {}
        for pair in (pair for pair in _SYNONYMS if {*pair} <= {*used}):
            taken, other = sorted(pair, key=used.index)
            if taken.endswith("mu_over_t") and any(has_empty_reservoir(r.config) for r in runs):
                taken, other = pair  # an empty reservoir has no μ/T
            self._instead[other] = taken
            known = (*given, *(run.settings for run in runs))
            self._typed[taken] = {n for own in known for n in _items(own.get(taken, []))}
        # The keys that may be lists, but are one number in some plan.
        numbers = {self.key(k) for own in given for k in own if not isinstance(own[k], list)}
        by_item = {self.key(whole_key(key)) for key in swept if key != whole_key(key)}
        self._numbers = numbers & {*_PATTERNS, *_BY_SPECIES, *_SYNONYMS[0]} - by_item

    def key(self, key: str) -> str:
        """The key, or an item of it, as this spelling has it."""
        whole = whole_key(key)
        return self._instead.get(whole, whole) + key.removeprefix(whole)

    def _as_typed(self, key: str, value: float) -> float:
        """A conversion rounds, so this takes the number that another config has, if one is near."""
        near = (n for n in self._typed[key] if math.isclose(n, value, rel_tol=1e-13, abs_tol=1e-14))
        self._typed[key].add(typed := min(near, default=value))
        return typed

    def config(self, config: AnyConfig, keeps_walls: bool = False) -> AnyConfig:
        """The same channel in this spelling. A list that one number can stand for becomes that."""
        config = changed(config, self._discs) if self._discs else config
        given, changes = flat_settings(config), {}
        for other in self._instead.keys() & given.keys():
            if keeps_walls and other not in _SYNONYMS[0]:
                continue
            taken = self._instead[other]
            values = [self._as_typed(taken, value) for value in _said_with(config, taken)]
            changes[taken] = values[0] if taken in self._numbers and not values[1:] else values
        for key in self._numbers & given.keys():
            values = given[key]
            if isinstance(values, list) and len({*values} if key in _PATTERNS else values) == 1:
                changes[key] = values[0]
        return changed(config, changes) if changes else config
