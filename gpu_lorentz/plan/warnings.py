"""The warnings on a run's results that follow from its config, before it starts."""

import math
from collections.abc import Iterator

from ..config.schema import Config, Resolved
from ..model import portable, scales, start
from ..model.config import is_set
from ..model.corridors import horizon_warnings
from ..model.discs import disc_etas
from ..model.geometry import Geometry
from ..model.pockets import pocket_warnings
from ..model.terminals import has_no_steady_state, is_isolated
from .resolve import RELAXATIONS_IN_WARMUP, default_warmup
from .run import Run

# The share of the start's distance from the steady state that may be left in the averages.
_MOST_LEFT_OVER = 0.01


def _of_the_model(config: Config) -> Iterator[str]:
    if has_no_steady_state(config):
        yield "field.electric heats a periodic channel without bound: there is no steady state."
    for key in ("channel.eta", "disorder.eta"):
        if is_set(config, key) and not Geometry.of(config).mean_radius:
            yield f"{key} has no effect: every site is empty."


def _of_the_start(config: Config) -> Iterator[str]:
    gas, tilt = config.gas, start.barometric_tilt(config)
    if config.reservoirs and abs(tilt) > start.STEEPEST:
        yield (
            f"field.electric makes the barometric profile exp({tilt:.3g}) over the channel, and an "
            f"open channel's start is capped at exp(±{start.STEEPEST:g}): the warm-up must do the "
            "rest."
        )
    if is_isolated(config) and tilt and gas.start == "unpinned":
        yield (
            "gas.start = unpinned spreads the particles evenly, and their fall in field.electric "
            "heats the channel above gas.temperature."
        )
    keeps_pinned = config.field.magnetic and not config.field.electric and gas.start == "maxwell"
    is_unlike_baths = gas.temperature or (
        config.reservoirs and not start.follows_reservoirs(config)
    )
    if keeps_pinned and is_unlike_baths and not start.starts_in_equilibrium(config):
        yield (
            "Pinned orbits never meet the baths: however long the warm-up, they keep the "
            "temperature and density that [gas] starts them with."
        )


def _of_the_warm_up(config: Resolved) -> Iterator[str]:
    if start.starts_in_equilibrium(config) or has_no_steady_state(config):
        return
    caps = scales.NO_CAPS
    if not disc_etas(config).any():  # then the discs hold no heat, and slow nothing
        caps = caps._replace(discs_per_particle=0)
    warmup, relaxation = config.run.warmup, scales.relaxation_time(config, caps)
    measured = config.run.time / relaxation
    left_over = math.exp(-warmup / relaxation) * -math.expm1(-measured) / measured
    if warmup >= relaxation and left_over <= _MOST_LEFT_OVER:
        return
    cause = ", where the default is capped," if warmup == default_warmup(config) else ""
    yield (
        f"The warm-up is short: run.warmup = {warmup:g}{cause} falls below five relaxation times, "
        f"about {portable.rounded(RELAXATIONS_IN_WARMUP * relaxation):g} here. The averages may "
        "keep a trace of the start, which their errors do not include."
    )


def _of_an_old_store(run: Run) -> Iterator[str]:
    """Warns of the known faults of a run that was begun under version 1 of the plan.

    docs/upgrading.md has the details.
    """
    config, faults = run.config, []
    if run.method.is_ring:
        faults.append("its coefficients are an isolated ring's, from a window that is not checked")
    if config.measure.frames:
        faults.append("the profiles in its series are those of half a step after their time")
    if config.measure.frames and run.frames_used != run.frames:
        faults.append(f"its measure.frames have merged into {run.frames_used}")
    tilt = 0 if config.reservoirs else abs(start.barometric_tilt(config))
    if tilt and is_isolated(config):
        faults.append("its replicas differ in total energy")
    if tilt > start.STEEPEST:
        faults.append("its particles started too far up the field's slope, and heated the gas")
    if faults:
        yield f"This run was begun by version 0.1, and keeps its faults: {'; '.join(faults)}."


def warnings_before(run: Run) -> Iterator[str]:
    yield from _of_the_model(run.config)
    yield from horizon_warnings(run)
    yield from _of_the_start(run.config)
    yield from pocket_warnings(run.config)
    yield from _of_the_warm_up(run.config)
    for measurement in run.measurements:
        yield from filter(None, measurement.warnings(run))
    if run.plan_version == 1:
        yield from _of_an_old_store(run)
