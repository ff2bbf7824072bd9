"""Whether a store holds the job that a config asks for."""

from ..config.schema import Config
from .plan import Plan, flat_settings
from .run import Run

# An extension changes these.
_OPEN_ENDED = ("run.time", "run.replicas", "measure.frames")
# Version 1 of the plan did not have these, or worked them out otherwise for series and rings.
_REVISED = ("run.step", "onsager.window", "onsager.ensemble")


def _agree(ours: Config, theirs: Config, apart_from: tuple[str, ...]) -> bool:
    first, second = flat_settings(ours), flat_settings(theirs)
    return all(first.get(key) == second.get(key) for key in {*first, *second} - {*apart_from})


def _has_same_frames(ours: Run, theirs: Run) -> bool:
    frames = [run.config.measure.frames for run in (ours, theirs)]
    if frames[0] and theirs.framing and frames[0] != frames[1]:
        return ours.frame_steps * theirs.framing.merged == theirs.frame_steps
    return frames[0] == frames[1]


def _layout(plan: Plan) -> list[object]:
    """The sweep's keys, and those of its values that no extension changes."""
    axes = [{key: key in _OPEN_ENDED or axis[key] for key in axis} for axis in plan.axes]
    return [plan.method, len(plan.runs), axes]


def is_same_job(plan: Plan, saved: Plan) -> bool:
    """The saved one may have been extended since, or begun under older rules."""
    if _layout(plan) != _layout(saved):
        return False
    pairs = list(zip(plan.runs, saved.runs, strict=True))
    for ours, theirs in pairs:
        is_longer = ours.config.run.time > theirs.config.run.time * (1 + 1e-12)
        if is_longer or ours.replicas > theirs.replicas:
            return False
    if saved.version == 1 and (plan.method or saved.config.measure.frames):
        return _agree(plan.config, saved.config, _OPEN_ENDED + _REVISED)
    return all(
        _agree(ours.config, theirs.config, _OPEN_ENDED) and _has_same_frames(ours, theirs)
        for ours, theirs in pairs
    )
