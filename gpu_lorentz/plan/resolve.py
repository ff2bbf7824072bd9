"""Fills in the defaults that depend on the rest of the config."""

import math

from ..config import limits
from ..config.keys import Settings
from ..config.reading import load_config
from ..config.schema import CRITICAL_SPACING, Config
from ..errors import InputError
from . import portable, scales
from .baths import densities, expected_particles, is_periodic

FREE_TIMES_PER_STEP = 5
RELAXATIONS_IN_WARMUP = 5
# Frames kept when the user asks for none: enough to compare two halves, also after an extension.
HIDDEN_FRAMES = 4


def whole_steps(time: float, step: float) -> int:
    """The fewest steps that cover `time`, rounding errors aside."""
    return math.ceil(time / step * (1 - 1e-14))


def _is_whole(time: float, step: float) -> bool:
    return math.isclose(whole_steps(time, step) * step, time, rel_tol=1e-13)


def _default_step(config: Config, longest: float) -> float:
    if window := config.measure.entropy_window:
        return window / whole_steps(window, longest)
    frame = config.run.time / (config.measure.frames or 1)
    longest = min(longest, config.run.time / HIDDEN_FRAMES)
    # A step that divides a power of ten serves every round time, so that a longer run of the
    # same config retraces a shorter one.
    decade = float(f"1e{math.ceil(math.log10(10 * longest))}")
    for span in (decade, frame):
        step = span / whole_steps(span, longest)
        if _is_whole(frame, step):
            break
    return step


def _schedule(config: Config, longest_step: float) -> Settings:
    step = config.run.step or _default_step(config, longest_step)
    if config.run.step and step > 1000 * scales.shortest_free_time(config):
        raise InputError(f"run.step: {step:g} is more than 1000 mean free times")
    warmup = config.run.warmup
    if warmup is None:
        warmup = portable.rounded(RELAXATIONS_IN_WARMUP * scales.relaxation_time(config))
    settings = {"run.step": step, "run.warmup": warmup}
    spans = {"run.time": config.run.time, "measure.entropy_window": config.measure.entropy_window}
    for key, span in (settings | spans).items():
        if span and span / step > limits.STEPS:
            raise InputError(f"{key}: needs more than {limits.STEPS:.0e} steps of {step:.3g}")
    for key, span in spans.items():
        if span and not _is_whole(span, step):
            settings[key] = whole_steps(span, step) * step
    return settings


def _ranges(config: Config) -> Settings:
    measure, particles = config.measure, expected_particles(config)
    settings: Settings = {"measure.slabs": measure.slabs or config.channel.discs // 2}
    if set(measure.distributions) - {"number"}:
        default = portable.rounded(10 * scales.hottest(config))
        settings["measure.max_energy"] = measure.max_energy or default
    if "number" in measure.distributions:
        default = math.ceil(1.2 * particles + 6 * math.sqrt(particles) + 5)
        settings["measure.max_number"] = measure.max_number or default
    if window := measure.entropy_window:
        if window > config.run.time:
            raise InputError("measure.entropy_window: is longer than run.time")
        if _has_empty_reservoir(config):
            raise InputError("measure.entropy_window: a reservoir of density 0 makes it infinite")
        default = portable.rounded(scales.entropy_range(config, window))
        settings["measure.max_entropy"] = measure.max_entropy or default
    return settings


def _has_empty_reservoir(config: Config) -> bool:
    species = len(config.gas.masses)
    return any(0 in densities(wall, species) for wall in config.walls if wall.kind == "reservoir")


def resolve(config: Config, longest_step: float | None = None) -> Config:
    """The same config with nothing left to defaults. Resolving it again changes nothing."""
    longest_step = longest_step or FREE_TIMES_PER_STEP * scales.shortest_free_time(config)
    return load_config(config, _ranges(config) | _schedule(config, longest_step))


def cautions(config: Config) -> list[str]:
    """What a user should know about this config's results."""
    found = []
    if config.field.electric and is_periodic(config):
        found.append(
            "field.electric heats a periodic channel without bound: there is no steady state."
        )
    if config.channel.spacing > CRITICAL_SPACING:
        found.append(
            "channel.spacing above 4/√3 has an infinite horizon: diffusion is anomalous, and "
            "transport coefficients grow with time and length."
        )
    if _has_empty_reservoir(config):
        found.append("A reservoir of density 0 makes the entropy production infinite.")
    return found
