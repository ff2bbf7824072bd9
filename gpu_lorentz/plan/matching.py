"""Whether a store holds the job that a config asks for, and how the config would extend it."""

from typing import NamedTuple

from ..config.checking import changed
from ..config.keys import comparable
from ..config.schema import flat_settings
from ..config.sweep import keys_of
from ..model.keys import Settings
from ..model.setup import whole_steps
from .plan import Plan, plan_for
from .run import Run

# An extension changes these keys, so they may differ within one job.
_OPEN_ENDED = ("run.time", "run.replicas", "measure.frames")
# Version 1 of the plan lacked these keys, or worked them out otherwise for series and rings.
_REVISED = ("run.step", "onsager.window", "onsager.ensemble")


class Extent(NamedTuple):
    """A job's new time and replicas, as `Plan.extended` takes them. None leaves one as it is."""

    time: float | None = None
    replicas: float | list[int] | None = None


def _agree(first: Settings, second: Settings, apart_from: tuple[str, ...]) -> bool:
    first, second = comparable(first), comparable(second)
    return all(first.get(key) == second.get(key) for key in {*first, *second} - {*apart_from})


def _has_same_frames(ours: Run, theirs: Run) -> bool:
    frames = [run.config.measure.frames for run in (ours, theirs)]
    if frames[0] and theirs.framing and frames[0] != frames[1]:
        return ours.frame_steps * theirs.framing.merged == theirs.frame_steps
    return frames[0] == frames[1]


def _layout(plan: Plan) -> list[object]:
    """The method, the number of runs, the swept keys, and the values that no extension changes."""
    axes = [{key: key in _OPEN_ENDED or axis[key] for key in axis} for axis in plan.axes]
    return [plan.method, len(plan.runs), axes]


def _is_same_job(plan: Plan, saved: Plan) -> bool:
    if _layout(plan) != _layout(saved) or not saved.has_one_seed_each:
        return False
    pairs = list(zip(plan.runs, saved.runs, strict=True))
    is_longer = any(a.config.run.time > b.config.run.time * (1 + 1e-12) for a, b in pairs)
    if is_longer and "run.time" in keys_of(plan.config.sweep):
        return False
    if saved.version == 1 and (plan.method or saved.config.measure.frames):
        ours, theirs = flat_settings(plan.config), flat_settings(saved.config)
        return _agree(ours, theirs, _OPEN_ENDED + _REVISED)
    return all(
        _agree(ours.settings, theirs.settings, _OPEN_ENDED) and _has_same_frames(ours, theirs)
        for ours, theirs in pairs
    )


def first_time_of(plan: Plan) -> float:
    return min(run.first_time or run.config.run.time for run in plan.runs)


def is_same_job(plan: Plan, saved: Plan) -> bool:
    """Whether two plans describe one job, apart from its time and number of replicas.

    The saved one may have begun under an older version of the plan.
    """
    if _is_same_job(plan, saved):
        return True
    if plan.asked is None or "run.time" in keys_of(plan.asked.sweep):
        return False
    # The default step and the frames follow from the time that a job began with, so plan the config
    # again with that time.
    as_it_began = changed(plan.asked, {"run.time": first_time_of(saved)})
    return _is_same_job(plan_for(as_it_began, plan.method.name or None), saved)


def difference(plan: Plan, saved: Plan) -> str:
    """Why the store's job is neither that of `plan`, nor can grow into it."""
    if not saved.has_one_seed_each:
        return "it was merged from several jobs. `resume` extends it, and `merge` adds points"
    if plan.method != saved.method:
        return f"its method is {saved.method.name or 'none'}"
    ours, theirs = ([", ".join(axis) for axis in one.axes] for one in (plan, saved))
    if ours != theirs:
        return (
            f"it sweeps {'; '.join(theirs) or 'nothing'}, and this {'; '.join(ours) or 'nothing'}"
        )
    configs = plan.config, saved.config, plan.asked or plan.config
    given, stored, asked = (comparable(flat_settings(config)) for config in configs)
    keys = [
        key
        for key in dict.fromkeys([*asked, *given, *stored])  # causes before derived defaults
        if key not in (*_OPEN_ENDED, *keys_of(plan.config.sweep))
        and given.get(key) != stored.get(key)
    ]
    if keys and (keys[0] in asked or plan.axes == saved.axes):
        return f"its {keys[0]} is {stored.get(keys[0], 'unset')}"
    lists = [f"{key} = {axis[key]}" for axis in saved.axes if axis not in plan.axes for key in axis]
    return f"it sweeps {'; '.join(lists)}, in that order" if lists else "its runs differ"


def _new_time(plan: Plan, saved: Plan, finished: Plan | None) -> float | None:
    if plan.asked is None or "run.time" in keys_of(plan.config.sweep):
        return None
    time = plan.asked.run.time
    had = (
        first_time_of(saved) if finished is None else min(r.config.run.time for r in finished.runs)
    )
    is_first = plan.runs[0].config.run.time == saved.runs[0].first_time or time == had
    if is_first or (finished and time <= had * (1 + 1e-12)):
        return None
    is_new = any(whole_steps(time, run.step) != run.steps for run in saved.runs)
    return time if is_new else None


def extent_of(plan: Plan, saved: Plan, finished: Plan | None) -> Extent:
    """The time and replicas to which the config of `plan` would take the same job, `saved`.

    A config that the job has had before changes nothing, so it also resumes an unfinished
    extension.
    """
    pairs = list(zip(plan.runs, saved.runs, strict=True))
    replicas: int | list[int] | None = None
    if any(ours.replicas > theirs.replicas for ours, theirs in pairs):
        swept = [axis.get("run.replicas") for one in (plan, saved) for axis in one.axes]
        lists = [values for values in swept if values]
        replicas = [int(max(pair)) for pair in zip(*lists, strict=True)] or plan.runs[0].replicas
    return Extent(_new_time(plan, saved, finished), replicas)
