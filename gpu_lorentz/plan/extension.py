"""Extensions: a run with a new time or number of replicas, and what that does to its frames."""

import math
from dataclasses import replace

from ..config.checking import changed
from ..errors import InputError
from ..model.keys import Settings
from ..model.setup import Framing, whole_steps
from .resolve import resolve
from .run import Run


def _continued(run: Run, changes: Settings) -> Run:
    """The run with `changes` applied, and with frames that its present ones can merge into.

    Frames that the user asked for merge as far as they can without becoming fewer than at first.
    """
    config, framing = resolve(changed(run.config, changes)), run.framing
    steps = whole_steps(config.run.time, run.step)
    if run.config.measure.frames:
        first_length = math.ceil(run.first_steps / run.frames)
        length, merged = framing or (run.frame_steps, run.frame_steps // first_length)
        factor = max(steps // (merged * run.first_steps), 1)
        framing = Framing(factor * length, factor * merged)
        config = changed(config, {"measure.frames": math.ceil(steps / framing.steps)})
    elif steps < run.steps:  # frames that have merged cannot be parted
        framing = Framing(run.frame_steps, 1)
    first_time = run.first_time or run.config.run.time
    return replace(run, config=config, first_time=first_time, framing=framing)


def _shortened(run: Run, changes: Settings, finished: Run | None) -> Run:
    """The run with a shorter time than it was aiming at.

    A far shorter time would lie within one or two of the present frames. The run then goes back to
    its last results, or to its start, to get finer frames.
    """
    kept, changes = _continued(run, changes), {"run.replicas": run.replicas} | changes
    if finished:
        anew = _continued(finished, changes)
        if anew.steps == finished.steps or anew.frame_steps == run.frame_steps:
            return anew
    else:
        config = resolve(changed(run.config, changes))
        anew = replace(run, config=config, first_time=None, framing=None)
    return kept if 2 * kept.frames_used >= max(run.frames_used, 4) else anew


def extended_run(run: Run, changes: Settings, finished: Run | None) -> Run:
    """The run with a new time or number of replicas.

    `finished` is this run as it was in its last results. The time may fall, but not below theirs.
    """
    new = _continued(run, changes)
    if new.steps < run.steps:
        new = _shortened(run, changes, finished)
    if finished and new.steps < finished.steps:
        raise InputError(f"time: cannot be less than the run's {finished.config.run.time:g}")
    if new.steps < run.steps:
        new.method.check_time(new.config)
    return new
