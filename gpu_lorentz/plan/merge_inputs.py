"""The points that go into a merge, described so that equal ensembles have equal settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..config.checking import changed, with_sweep
from ..config.declared import SPANS, keys_with
from ..config.keys import comparable, whole_key
from ..config.schema import flat_settings
from ..config.sweep import keys_of, points_of
from ..model import portable
from ..model.keys import Role, Settings
from .plan import Plan
from .run import Run
from .spelling import Spelling

POOLED = ("run.seed", "run.replicas")
# The defaults or roundings of these keys follow from other keys. So they label points only where no
# other key tells the points apart.
DERIVED = (
    *("run.time", "measure.frames", *SPANS, "onsager.window", "run.warmup", "run.step"),
    *keys_with(Role.DERIVED),
)


@dataclass(frozen=True, eq=False)
class InputPoint:
    """One point of the sweep of one of the plans that are merged."""

    plan: int
    name: str  # the name of that plan's store
    settings: Settings  # by dotted key, with a key for each item of a list
    runs: tuple[Run, ...]
    unused: set[str]  # the keys that have no effect here

    def values(self, keys: Sequence[str]) -> tuple[Any, ...]:
        return tuple(self.settings.get(key) for key in keys)


def _itemised(settings: Settings) -> Settings:
    items = {}
    for key, value in comparable(settings).items():
        if isinstance(value, list) and all(isinstance(item, str) for item in value):  # a set
            items[key] = tuple(sorted(set(value)))
        elif isinstance(value, list):
            items |= {f"{key}.{n}": item for n, item in enumerate(value)}
        else:
            items[key] = value
    return items


def _rounded(value: Any) -> Any:
    return portable.rounded(value, 13) if isinstance(value, float) else value


def _points(number: int, name: str, plan: Plan, spelling: Spelling) -> Iterator[InputPoint]:
    base, each = with_sweep(plan.config, {}), plan.runs_per_point
    for place, swept in enumerate(points_of(plan.axes)):
        runs = plan.runs[place * each : (place + 1) * each]
        runs = tuple(
            replace(run, config=spelling.config(run.config, bool(plan.method))) for run in runs
        )
        # A method makes up its runs' walls, gas and length, so take only the derived keys from
        # them.
        asked = spelling.config(changed(base, swept)) if plan.method else runs[0].config
        derived = {key: value for key, value in runs[0].settings.items() if key in DERIVED}
        settings = _itemised(flat_settings(asked) | derived)
        settings |= {key: value for key, value in swept.items() if spelling.key(key) == key}
        # A method's ring has a warm-up, though not the one that a channel's config gives.
        unused = {*plan.method.unused_keys(asked)} - {"run.warmup"}
        yield InputPoint(number, name, settings, runs, unused)


def _without_unused_differences(points: Sequence[InputPoint], swept: set[str]) -> list[InputPoint]:
    """The points, with the first one's value of each key that has no effect in any of them."""
    unused = set.intersection(*(point.unused for point in points)) - set(map(whole_key, swept))
    first = {key: value for key, value in points[0].settings.items() if whole_key(key) in unused}
    return [
        replace(
            p, settings={k: v for k, v in p.settings.items() if whole_key(k) not in unused} | first
        )
        for p in points
    ]


def _with_equal_runs_alike(points: Sequence[InputPoint], swept: set[str]) -> list[InputPoint]:
    """The points of a method, which derives the same runs from any walls with the same mean."""
    firsts: dict[Any, InputPoint] = {}
    found = []
    for point in points:
        skipped = {*POOLED, *point.unused} - {"gas.particles", "gas.density", "gas.temperature"}
        ran = [
            [
                (key, _rounded(value))
                for key, value in _itemised(run.settings).items()
                if whole_key(key) not in skipped
            ]
            for run in point.runs
        ]
        first = firsts.setdefault((*map(frozenset, ran), point.values(sorted(swept))), point)
        pooled = {key: point.settings[key] for key in POOLED}
        found.append(replace(point, settings=first.settings | pooled))
    return found


def points_in(plans: Sequence[Plan], names: Sequence[str], spelling: Spelling) -> list[InputPoint]:
    swept = {spelling.key(key) for plan in plans for key in keys_of(plan.config.sweep)}
    points = [one for n, plan in enumerate(plans) for one in _points(n, names[n], plan, spelling)]
    points = _without_unused_differences(points, swept)
    return _with_equal_runs_alike(points, swept) if plans[0].method else points
