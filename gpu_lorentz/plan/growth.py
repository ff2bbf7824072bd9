"""A sweep that grows: the store's runs stay as they are, and new points join them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..config.checking import changed, with_sweep
from ..config.sweep import Axis, axes_of, keys_of, points_of, with_values
from ..errors import InputError
from ..model.keys import Settings
from ..model.setup import Source
from .extension import extended_run
from .matching import first_time_of, is_same_job
from .plan import Plan, plan_for
from .run import Run
from .versions import in_todays_version

_MOST_NAMED = 4


class Growth(NamedTuple):
    plan: Plan  # at the store's time and replicas
    origins: list[Run | None]  # for each of its runs, that run in the store's plan, if it is there


def _rows(axis: Axis) -> list[tuple[float, ...]]:
    """What labels each place along an axis. Zipped numbers of replicas may have been extended."""
    keys = [key for key in axis if key != "run.replicas" or len(axis) == 1]
    return list(zip(*(axis[key] for key in keys), strict=True))


def _places(new: Axis, old: Axis) -> list[int | None]:
    """For each place along the new axis, its place along the old one, if it has one."""
    left: list[tuple[float, ...] | None] = [*_rows(old)]
    places: list[int | None] = []
    for row in _rows(new):
        places.append(place := left.index(row) if row in left else None)
        if place is not None:
            left[place] = None  # a value may be there twice
    return places


def _runs_at(plan: Plan, places: Sequence[Sequence[int | None]]) -> list[Run | None]:
    """The plan's runs at all combinations of places along its axes."""
    grid = itertools.product(*(range(len(_rows(axis))) for axis in plan.axes))
    numbers: dict[tuple[int | None, ...], int] = {place: n for n, place in enumerate(grid)}
    return [
        plan.runs[numbers[place] * plan.runs_per_point + drive] if place in numbers else None
        for place in itertools.product(*places)
        for drive in range(plan.runs_per_point)
    ]


def _narrowed(plan: Plan, places: Sequence[Sequence[int]]) -> Plan:
    values = {
        key: [axis[key][place] for place in own]
        for axis, own in zip(plan.axes, places, strict=True)
        for key in axis
    }
    config = with_sweep(plan.config, with_values(plan.config.sweep, values))
    runs = [run for run in _runs_at(plan, places) if run]
    return replace(plan, config=config, runs=tuple(runs), asked=None)


def _as_it_began(plan: Plan, saved: Plan) -> Plan:
    """The config's plan at the time that the store began with, from which its steps follow."""
    assert plan.asked
    time = first_time_of(saved)
    if "run.time" in keys_of(plan.config.sweep) or time in (r.config.run.time for r in plan.runs):
        return plan
    return plan_for(changed(plan.asked, {"run.time": time}), plan.method.name or None)


def _check_drops_no_results(saved: Plan, origins: Sequence[Run | None], kept: Plan) -> None:
    stay = {run.index for run in origins if run}
    pairs = zip(saved.runs, saved.counterparts_in(kept), strict=True)
    if lost := [saved.names.of(run.index) for run, old in pairs if old and run.index not in stay]:
        named = "; ".join(lost[:_MOST_NAMED]) + " and more" * (len(lost) > _MOST_NAMED)
        raise InputError(
            f"sweep: lacks points that the store has, at {named}. A sweep can only grow, so list "
            "the old values with the new. Or choose another output and seed, and `merge` the two."
        )


def _joining(run: Run, saved: Plan, stream: int) -> Run:
    """A new run, with a stream of its own, brought to the time and replicas of the store's."""
    swept, target = keys_of(saved.config.sweep), saved.config.run
    changes: Settings = {"run.replicas": target.replicas}
    if any(old.config.run.time != (old.first_time or old.config.run.time) for old in saved.runs):
        changes |= {"run.time": target.time}
    run = extended_run(run, {k: v for k, v in changes.items() if k not in swept}, None)
    return replace(run, merged=(Source(run.config.run.seed, stream, run.replicas),))


def _labelled(plan: Plan, saved: Plan, places: Sequence[Sequence[int | None]]) -> Plan:
    """The plan with the store's own time and replicas in its config."""
    sweep, swept = plan.config.sweep, keys_of(plan.config.sweep)
    for new, old, own in zip(plan.axes, saved.axes, places, strict=True):
        if counts := old.get("run.replicas"):
            pairs = zip(own, new["run.replicas"], strict=True)
            labels = [count if place is None else counts[place] for place, count in pairs]
            sweep = with_values(sweep, {"run.replicas": labels})
    target = {"run.time": saved.config.run.time, "run.replicas": saved.config.run.replicas}
    assert plan.asked
    config = changed(
        with_sweep(plan.asked, sweep), {key: target[key] for key in target.keys() - swept}
    )
    return replace(plan, config=config)


def grown(plan: Plan, saved: Plan, finished: Plan | None) -> Growth | None:
    """The job `saved`, with the points of `plan`. None unless they differ in their points alone.

    Points may be dropped only while the growth that added them is unfinished.
    """
    if [[*axis] for axis in plan.axes] != [[*axis] for axis in saved.axes]:
        return None
    plan = _as_it_began(plan, saved)
    saved = replace(saved, runs=tuple(map(in_todays_version, saved.runs)))
    places = [_places(new, old) for new, old in zip(plan.axes, saved.axes, strict=True)]
    origins = _runs_at(saved, places)
    if not any(origins) or (all(origins) and len(origins) == len(saved.runs)):
        return None
    ours = [[n for n, place in enumerate(own) if place is not None] for own in places]
    theirs = [[place for place in own if place is not None] for own in places]
    if not is_same_job(_narrowed(plan, ours), _narrowed(saved, theirs)):
        return None
    _check_drops_no_results(saved, origins, finished or saved)
    if any(run.plan_version != plan.version for run in saved.runs):
        raise InputError(
            "sweep: cannot grow, since the store was begun by an earlier version, and has faults "
            "that new points would lack. Run it again."
        )

    streams = itertools.count(1 + max(run.sources[0].stream for run in saved.runs))
    plan, runs = _labelled(plan, saved, places), []
    points = list(points_of(axes_of(plan.config.sweep)))
    for new, old in zip(plan.runs, origins, strict=True):
        if old:
            runs.append(replace(old, index=new.index, merged=old.sources))
            continue
        if count := points[new.index // plan.runs_per_point].get("run.replicas"):
            new = replace(new, config=changed(new.config, {"run.replicas": count}))
        runs.append(_joining(new, saved, next(streams)))
    if all(run.sources[0].stream == run.index for run in runs):
        runs = [replace(run, merged=()) for run in runs]
    return Growth(Plan.of(plan.config, runs, saved.key_warnings | plan.key_warnings), origins)
