"""Fills in the defaults that depend on the rest of the config."""

import math

from ..config import limits
from ..config.keys import Settings
from ..config.reading import load_config
from ..config.schema import Config
from ..errors import InputError
from ..model import portable, scales
from ..model.geometry import Geometry
from ..model.start import expected_particles, starts_in_equilibrium
from ..model.terminals import has_empty_reservoir
from .precision import check_single, longest_single_step
from .tangents import TangentSpace

# The longest default step, in mean free times. A snapshot adds up its sums in float64 in either
# precision, so next to float32 collisions it costs twice as much, and is taken half as often.
FREE_TIMES_PER_STEP = {"double": 5, "single": 10}
RELAXATIONS_IN_WARMUP = 5
# Frames kept when the user asks for none: enough to compare two halves, also after an extension.
HIDDEN_FRAMES = 4
# A relaxation is fastest as it begins, so at least this many steps lead to the first frame's end.
_STEPS_TO_FIRST_FRAME = 8
# Mean free times for tangent vectors to turn to their lasting directions. That takes longer than a
# small channel takes to relax.
_FREE_TIMES_TO_ALIGN = 200
# The histograms whose range follows from `measure.max_energy`.
BY_ENERGY = frozenset(("vx", "speed", "spin", "energy"))


def whole_steps(time: float, step: float) -> int:
    """The fewest steps that cover `time`, rounding errors aside."""
    return math.ceil(time / step * (1 - 1e-14))


def _is_whole(time: float, step: float) -> bool:
    return math.isclose(whole_steps(time, step) * step, time, rel_tol=1e-13)


def _default_step(config: Config, longest: float) -> float:
    frame, warmup = config.run.time / (config.measure.frames or 1), config.run.warmup
    if config.measure.frames and warmup is not None and not starts_in_equilibrium(config):
        longest = min(longest, (warmup + frame) / _STEPS_TO_FIRST_FRAME)
    if window := config.measure.entropy_window:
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


def aligning_time(config: Config) -> float:
    """The time for tangent vectors to forget their first directions; 0 if the run has none."""
    return _FREE_TIMES_TO_ALIGN * scales.memory_time(config) if config.measure.exponents else 0.0


def default_warmup(config: Config) -> float:
    relaxation = scales.relaxation_time(config, scales.AFFORDABLE)
    return portable.rounded(max(RELAXATIONS_IN_WARMUP * relaxation, aligning_time(config)))


def _schedule(config: Config, longest_step: float) -> Settings:
    step = config.run.step or _default_step(config, longest_step)
    if config.run.step and step > 1000 * scales.shortest_free_time(config):
        raise InputError(f"run.step: {step:g} is more than 1000 mean free times")
    warmup = default_warmup(config) if config.run.warmup is None else config.run.warmup
    settings = {"run.step": step, "run.warmup": warmup}
    spans = {"run.time": config.run.time, "measure.entropy_window": config.measure.entropy_window}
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


def default_ranges(config: Config) -> dict[str, float]:
    """The default range of each histogram that the config asks for, by its key in `[measure]`."""
    measure, ranges = config.measure, {}
    if BY_ENERGY & {*measure.distributions}:
        ranges["max_energy"] = portable.rounded(10 * scales.hottest(config))
    if "number" in measure.distributions:
        particles = expected_particles(config)
        ranges["max_number"] = math.ceil(1.2 * particles + 6 * math.sqrt(particles) + 5)
    if "free_path" in measure.distributions:
        ranges["max_free_path"] = portable.rounded(scales.free_path_range(Geometry.of(config)))
    if "residence_time" in measure.distributions:
        ranges["max_residence_time"] = portable.rounded(scales.residence_range(config))
    if window := measure.entropy_window:
        ranges["max_entropy"] = portable.rounded(scales.entropy_range(config, window))
    return ranges


def _ranges(config: Config) -> Settings:
    if window := config.measure.entropy_window:
        if window > config.run.time:
            raise InputError("measure.entropy_window: is longer than run.time")
        if has_empty_reservoir(config):
            raise InputError("measure.entropy_window: a reservoir of density 0 makes it infinite")
    defaults = {"slabs": Geometry.of(config).columns} | default_ranges(config)
    return {f"measure.{key}": getattr(config.measure, key) or defaults[key] for key in defaults}


def resolve(config: Config, longest_step: float | None = None) -> Config:
    """The same config with nothing left to defaults. Resolving it again changes nothing."""
    free_times = FREE_TIMES_PER_STEP[config.run.precision]
    longest_step = longest_step or free_times * scales.shortest_free_time(config)
    if is_single := config.run.precision == "single":
        longest_step = min(longest_step, longest_single_step(config))
    config = load_config(config, _ranges(config) | _schedule(config, longest_step))
    if is_single:
        check_single(config)
    TangentSpace.of(config)  # raises if there are fewer exponents than were asked for
    return config
