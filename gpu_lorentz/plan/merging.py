"""One plan from several: equal points pool their replicas, and unequal ones form a sweep."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..config.checking import changed, with_sweep
from ..config.declared import SPANS
from ..config.keys import whole_key
from ..config.schema import Config
from ..config.sweep import axes_of, keys_of, points_of
from ..errors import InputError
from ..model.keys import Settings
from .merge_inputs import DERIVED, POOLED, InputPoint, points_in
from .plan import Plan
from .run import Run
from .spelling import Spelling
from .versions import in_todays_version

_ALWAYS_SET = ("run.time", "measure.frames", *SPANS, "onsager.window")

# The keys along each axis of a sweep.
_Axes = list[list[str]]


class Merger(NamedTuple):
    plan: Plan
    # For each run of the merged plan, the runs that it pools, in the order of their replicas. Each
    # comes after the number of the plan that it is from.
    origins: list[list[tuple[int, Run]]]
    # The keys that alone keep points from pooling, and whose values the user may not have chosen.
    parting_keys: list[str]


def _differing(points: Sequence[InputPoint]) -> list[str]:
    keys = dict.fromkeys(key for point in points for key in point.settings)
    return [key for key in keys if len({point.settings.get(key) for point in points}) > 1]


def _check_numeric(key: str, points: Sequence[InputPoint]) -> None:
    values = {point.settings.get(key): point.name for point in points}
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in values):
        pair = sorted(values.items(), key=lambda item: item[0] is not None)[:2]
        shown = [f"{'unset' if value is None else value} in {name}" for value, name in pair]
        raise InputError(f"{key}: is {' and '.join(shown)}. Only numbers can differ in a merge.")


def _alike(points: Sequence[InputPoint], keys: Sequence[str]) -> dict[tuple, list[InputPoint]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.values(keys)].append(point)
    return groups


def _labelling_keys(points: Sequence[InputPoint], axes: _Axes) -> list[str]:
    """The keys that label the merged points: swept ones, and the fewest that part the rest."""
    keys = [key for axis in axes for key in axis if key != "run.replicas" or len(axis) == 1]
    differing = _differing(points)
    keys += [key for key in differing if whole_key(key) not in (*POOLED, *DERIVED)]
    for key in (key for derived in DERIVED for key in differing if whole_key(key) == derived):
        if len(_alike(points, [*keys, key])) > len(_alike(points, keys)):
            keys.append(key)
    for key in (*keys, *(key for key in differing if whole_key(key) in _ALWAYS_SET)):
        _check_numeric(key, points)
    return list(dict.fromkeys(keys))


def _axes(points: Sequence[InputPoint], keys: list[str], earlier: _Axes) -> _Axes:
    """Groups the labelling keys into the axes of the merged sweep.

    Keys share an axis if they did before, if they vary together, or if the grid would have gaps.
    """
    zipped = {pair for axis in earlier for pair in itertools.permutations(axis, 2)}

    def count(*axes: list[str]) -> int:
        return len(_alike(points, [key for axis in axes for key in axis]))

    axes: list[list[str]] = []
    for key in keys:
        for axis in axes:
            if (axis[0], key) in zipped or 1 < count(axis) == count([key]) == count(axis, [key]):
                axis.append(key)
                break
        else:
            axes.append([key])
    return axes if math.prod(map(count, axes)) == count(*axes) else [keys]


def _table(axis: list[str], points: Sequence[InputPoint]) -> dict[str, list[Any]]:
    """The values of each key of an axis.

    They ascend, unless the first store had all of them in an order of its own.
    """
    rows = list(_alike(points, axis))
    if len(_alike([point for point in points if point.plan == 0], axis)) < len(rows):
        rows.sort()
    return dict(zip(axis, map(list, zip(*rows, strict=True)), strict=True))


def _check_poolable(alike: Sequence[InputPoint]) -> None:
    first = alike[0]
    streams: dict[tuple[int, int], InputPoint] = {}
    for point in alike:
        for ours, theirs in zip(first.runs, point.runs, strict=True):
            is_series = bool(ours.config.measure.frames)
            if (is_series and ours.frame_steps != theirs.frame_steps) or (
                ours.tallies.layout != theirs.tallies.layout
            ):
                raise InputError(
                    f"{first.name} and {point.name} were extended differently, which has left them "
                    "unequal frames or frequencies. Their replicas cannot be pooled."
                )
            for seed, stream, _ in theirs.sources:
                if (other := streams.setdefault((seed, stream), point)) is not point:
                    raise InputError(
                        f"{other.name} and {point.name} hold duplicates: replicas of one config "
                        f"with the same random stream, from run.seed = {seed}. Give each job a "
                        "seed of its own."
                    )


def _pooled(alike: Sequence[InputPoint], drive: int, index: int) -> Run:
    sources = tuple(source for point in alike for source in point.runs[drive].sources)
    first = alike[0].runs[drive]
    config = changed(first.config, {"run.replicas": sum(one.replicas for one in sources)})
    return replace(first, config=config, index=index, merged=sources)


def _with_replica_labels(sweep: Settings, totals: list[int], earlier: _Axes) -> Settings:
    """The sweep, with the pooled numbers of replicas on any axis that `run.replicas` labelled."""
    partners = {key for axis in earlier if "run.replicas" in axis for key in axis}
    points = list(points_of(axes_of(sweep)))
    for axis in (axis for axis in sweep["zip"] if partners & axis.keys()):
        labels = defaultdict(set)
        for point, total in zip(points, totals, strict=True):
            labels[tuple(point[key] for key in axis)].add(total)
        if all(len(own) == 1 for own in labels.values()):
            axis["run.replicas"] = [own.pop() for own in labels.values()]
        elif "run.replicas" in axis:
            raise InputError(
                "run.replicas: is swept, and the pooled points would not share its values"
            )
        break
    return sweep


def _config(base: Config, sweep: Settings, points: Sequence[InputPoint], replicas: int) -> Config:
    """The merged plan's config.

    A derived key that differs between points, but does not label them, is left to each run.
    """
    differing = {whole_key(key) for key in _differing(points)} - set(map(whole_key, keys_of(sweep)))
    unset = dict.fromkeys(differing & {*DERIVED} - {*_ALWAYS_SET})
    config = changed(base, unset | {"run.replicas": replicas})
    axes = sweep["zip"]
    # Zipped axes come last in a sweep. To keep the order, a single key that follows a zipped axis
    # is written as zipped too.
    single = list(itertools.takewhile(lambda axis: len(axis) == 1, axes))
    tidy: Settings = {key: values for axis in single for key, values in axis.items()}
    tidy |= {"zip": axes[len(single) :]} if len(single) < len(axes) else {}
    return with_sweep(config, tidy)


def _has_shared_streams(runs: Sequence[Run]) -> bool:
    streams = [source[:2] for run in runs for source in run.sources]
    return len(set(streams)) < len(streams)


def _compatible(plans: Sequence[Plan], names: Sequence[str]) -> Sequence[Plan]:
    versions = {plan.version for plan in plans}
    todays = [replace(plan, runs=tuple(map(in_todays_version, plan.runs))) for plan in plans]
    is_alike = len({run.plan_version for plan in todays for run in plan.runs}) == 1
    if len(versions) > 1 or (is_alike and versions != {1}):  # version 1 keeps its labels
        plans = todays
    for plan, name in zip(plans, names, strict=True):
        if plan.method != plans[0].method:
            methods = [one.method.name or "none" for one in (plans[0], plan)]
            raise InputError(f"method: is {methods[0]} in {names[0]} and {methods[1]} in {name}.")
        if {run.plan_version for run in plan.runs} != {plans[0].version}:
            raise InputError(
                f"plan_version: differs between {names[0]} and {name}. One was begun by an earlier "
                "version, and has its faults; run that again."
            )
    return plans


def merged(plans: Sequence[Plan], names: Sequence[str]) -> Merger:
    """Merges the plans into one. `names` are those of their stores, for use in messages."""
    plans = _compatible(plans, names)
    spelling = Spelling(plans)
    earlier = [[*map(spelling.key, axis)] for plan in plans for axis in plan.axes]
    swept = {key for axis in earlier for key in axis}
    points = points_in(plans, names, spelling)
    keys = _labelling_keys(points, earlier)
    axes, groups = _axes(points, keys, earlier), _alike(points, keys)
    sweep = {"zip": [_table(axis, points) for axis in axes]}
    runs: list[Run] = []
    origins = []
    for values in points_of(axes_of(sweep)):
        alike = groups[tuple(values[key] for key in keys)]
        _check_poolable(alike)
        for drive in range(plans[0].runs_per_point):
            runs.append(_pooled(alike, drive, len(runs)))
            origins.append([(point.plan, point.runs[drive]) for point in alike])

    totals = [run.replicas for run in runs[:: plans[0].runs_per_point]]
    sweep = _with_replica_labels(sweep, totals, earlier)
    warnings = {key: warning for plan in plans for key, warning in plan.key_warnings.items()}
    if _has_shared_streams(runs):
        warnings["run.seed"] = (
            "Points of this sweep share a random stream, so their noise correlates, by about 0.4. "
            "Each error is right, but those of differences and fits are not: `jackknife` may miss "
            "that too. Give each job a run.seed of its own."
        )
    base = spelling.config(with_sweep(plans[0].config, {}))
    plan = Plan.of(_config(base, sweep, points, totals[0]), runs, warnings)
    return Merger(plan, origins, [key for key in keys if whole_key(key) in {*DERIVED} - swept])
