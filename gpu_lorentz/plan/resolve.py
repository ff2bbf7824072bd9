"""Fills in the defaults that depend on the rest of the config."""

import math

from ..config.checking import converted
from ..config.declared import SPANS
from ..config.schema import Config, Resolved
from ..errors import InputError
from ..measures import measurements_of
from ..model import limits, portable, scales
from ..model.config import value_of
from ..model.geometry import Geometry
from ..model.keys import Settings
from ..model.setup import HIDDEN_FRAMES, whole_steps
from ..model.start import starts_in_equilibrium
from .precision import check_single, longest_single_step

# The longest default step, in mean free times. A snapshot adds up its sums in float64 in either
# precision, so next to float32 collisions it costs twice as much, and is taken half as often.
FREE_TIMES_PER_STEP = {"double": 5, "single": 10}
RELAXATIONS_IN_WARMUP = 5
# A relaxation is fastest as it begins, so at least this many steps lead to the first frame's end.
_STEPS_TO_FIRST_FRAME = 8


def _is_whole(time: float, step: float) -> bool:
    return math.isclose(whole_steps(time, step) * step, time, rel_tol=1e-13)


def _default_step(config: Config, longest: float) -> float:
    frame, warmup = config.run.time / (config.measure.frames or 1), config.run.warmup
    if config.measure.frames and warmup is not None and not starts_in_equilibrium(config):
        longest = min(longest, (warmup + frame) / _STEPS_TO_FIRST_FRAME)
    for window in filter(None, (value_of(config, key) for key in SPANS)):
        return window / whole_steps(window, longest)
    longest = min(longest, config.run.time / HIDDEN_FRAMES)
    # A step that divides a power of ten serves every round time, so that a longer run of the
    # same config retraces a shorter one.
    decade = float(f"1e{math.ceil(math.log10(10 * longest))}")
    for span in (decade, frame):
        step = span / whole_steps(span, longest)
        if _is_whole(frame, step):
            break
    return step


def default_warmup(config: Config) -> float:
    relaxation = scales.relaxation_time(config, scales.AFFORDABLE)
    least = (measurement.least_warmup(config) for measurement in measurements_of(config))
    return portable.rounded(max(RELAXATIONS_IN_WARMUP * relaxation, *least))


def _schedule(config: Config, longest_step: float) -> Settings:
    step = config.run.step or _default_step(config, longest_step)
    if config.run.step and step > 1000 * scales.shortest_free_time(config):
        raise InputError(f"run.step: {step:g} is more than 1000 mean free times")
    warmup = default_warmup(config) if config.run.warmup is None else config.run.warmup
    settings = {"run.step": step, "run.warmup": warmup}
    spans = {key: value_of(config, key) for key in ("run.time", *SPANS)}
    for key, span in (settings | spans).items():
        if span and span / step > limits.STEPS:
            raise InputError(f"{key}: needs more than {limits.STEPS:.0e} steps of {step:.3g}")
    for key, span in spans.items():
        if span and not _is_whole(span, step):
            settings[key] = portable.rounded(whole_steps(span, step) * step, 15)
    if frames := config.measure.frames:
        steps = whole_steps(config.run.time, step)
        settings["measure.frames"] = math.ceil(steps / math.ceil(steps / frames))
    return settings


def resolve(config: Config, longest_step: float | None = None) -> Resolved:
    """The same config with nothing left to defaults. Resolving it again changes nothing."""
    free_times = FREE_TIMES_PER_STEP[config.run.precision]
    longest_step = longest_step or free_times * scales.shortest_free_time(config)
    if is_single := config.run.precision == "single":
        longest_step = min(longest_step, longest_single_step(config))
    defaults: dict[str, float] = {"slabs": Geometry.of(config).columns}
    for measurement in measurements_of(config):
        defaults |= measurement.defaults(config)
    ranges = {f"measure.{key}": getattr(config.measure, key) or defaults[key] for key in defaults}
    resolved = converted(Resolved, config, ranges | _schedule(config, longest_step))
    if is_single:
        check_single(resolved)
    return resolved
