"""The warnings on a run's results that follow from its config, before it starts."""

import math
from collections.abc import Iterator

from ..config.schema import Config, is_set
from ..model import corridors, portable, scales, start
from ..model.discs import disc_etas
from ..model.geometry import Geometry
from ..model.terminals import has_empty_reservoir, has_no_steady_state, is_isolated, is_periodic
from ..native.layout import LARGEST_PINNED_RADIUS
from . import tangents
from .resolve import RELAXATIONS_IN_WARMUP, aligning_time, default_warmup
from .run import Run
from .tracing import resolving_time

# The share of the start's distance from the steady state that may be left in the averages.
_MOST_LEFT_OVER = 0.01
# Where each replica draws its own radii, this many replicas are searched for open corridors.
_SAMPLED_CHANNELS = 32


def _of_the_model(config: Config) -> Iterator[str]:
    if has_no_steady_state(config):
        yield "field.electric heats a periodic channel without bound: there is no steady state."
    if has_empty_reservoir(config):
        yield "A reservoir of density 0 makes the entropy production infinite."
    if "spin" in config.measure.distributions and not disc_etas(config).any():
        yield "measure.distributions has spin, but no disc spins at η = 0: that histogram is NaN."
    for key in ("channel.eta", "disorder.eta"):
        if is_set(config, key) and not Geometry.of(config).mean_radius:
            yield f"{key} has no effect: every site is empty."
    crowding = LARGEST_PINNED_RADIUS * Geometry.of(config).mean_radius
    if config.field.magnetic and config.channel.spacing > crowding:
        yield (
            f"pinned_share leaves out free orbits of a radius above {LARGEST_PINNED_RADIUS} "
            "spacings, which discs so far apart can have."
        )


def _of_the_horizon(run: Run) -> Iterator[str]:
    geometry = run.geometry
    consequence = "diffusion is anomalous, and transport coefficients grow with time and length"
    if geometry.has_unit_discs:
        if geometry.pitch > 2:
            yield f"channel.spacing above 4/√3 has an infinite horizon: {consequence}."
        return
    count = min(run.sources[0].replicas, _SAMPLED_CHANNELS) if geometry.has_random_radii else 1
    radii = run.discs_of(0, range(count)).radius
    keys = ["channel.spacing", "disorder.radius" if geometry.drawn_radius else "channel.radius"]
    keys += ["disorder.vacancies"] * (geometry.vacancies > 0)
    for directions, way, result in (
        (corridors.ALONG, "along", consequence),
        (corridors.ACROSS, "across", "the currents along y are anomalous, and slow to average out"),
    ):
        if (are_open := corridors.have_corridors(geometry, radii, directions)).any():
            which = "the channel" if are_open.all() else "some replicas' channels"
            yield (
                f"The discs ({', '.join(keys)}) leave a corridor open {way} {which}. That is an "
                f"infinite horizon: {result}."
            )
            return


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


def _of_the_warm_up(config: Config) -> Iterator[str]:
    if start.starts_in_equilibrium(config) or has_no_steady_state(config):
        return
    caps = scales.NO_CAPS
    if not disc_etas(config).any():  # then the discs hold no heat, and slow nothing
        caps = caps._replace(discs_per_particle=0)
    warmup, relaxation = config.run.warmup or 0, scales.relaxation_time(config, caps)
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


def _of_the_tracers(run: Run) -> Iterator[str]:
    config = run.config
    if not run.tracing.probes:
        return
    if not is_periodic(config):
        yield (
            "The walls bound x, and hinder the motion along y beside them. So "
            "mean_square_displacement does not grow linearly at first, and self_diffusion tends to "
            "less than half of the bulk's. Take periodic ends for the bulk's."
        )
    elif config.field.electric:
        yield (
            "In field.electric the gas drifts and heats up, so mean_square_displacement does not "
            "grow linearly. self_diffusion is then a slope at one lag, and has no limit."
        )
    elif any(_of_the_horizon(run)):
        yield (
            "Along a corridor mean_square_displacement does not grow linearly, but as t ln t, "
            "unless a field bends the flights. self_diffusion is then a slope at one lag, and has "
            "no limit."
        )
    if (apart := run.step / run.tracing.probes) > 2 * (wanted := resolving_time(config)):
        yield (
            f"velocity_autocorrelation has lags {apart:.3g} apart, too far to resolve a flight. "
            f"Lower run.step to {portable.rounded(wanted * run.tracing.probes):g}."
        )


def _of_the_exponents(run: Run) -> Iterator[str]:
    config = run.config
    if tangents.has_biased_exponents(config, run.plan_version):
        yield (
            "This run was begun by an earlier version, whose tangent vectors follow the luckiest "
            "of several particles with equal exponents. The largest exponents can be too high by "
            "1% or more, whatever their errors. Run it again."
        )
    elif tangents.has_nearly_equal_speeds(config):
        yield (
            "The particles start with one speed and nearly keep it, so their exponents are nearly "
            "equal. The largest can then be too high by 1% or more, whatever their errors. That "
            "falls only as 1/√run.time, and is absent if η and field.electric are exactly 0."
        )
    elif tangents.may_miss_exponents(config):
        yield (
            "These are the exponents of the lightest particles. In a magnetic field a heavier "
            "species can have larger ones: ask for as many exponents as there are particles."
        )
    if (config.run.warmup or 0) < (wanted := aligning_time(config)) / 4:
        yield (
            "The tangent vectors start in arbitrary directions, and run.warmup is too short for "
            "them to turn: the exponents may be off by about 1/run.time. Raise it to "
            f"{portable.rounded(wanted):g}."
        )


def _of_an_old_store(run: Run) -> Iterator[str]:
    """Warns of the known faults of a run that was begun under version 1 of the plan.

    docs/output.md has the details.
    """
    config, faults = run.config, []
    if run.method in ("helfand", "green-kubo"):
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
    yield from _of_the_horizon(run)
    yield from _of_the_start(run.config)
    yield from _of_the_warm_up(run.config)
    yield from _of_the_tracers(run)
    yield from _of_the_exponents(run)
    if run.method and run.config.gas.start == "unpinned" and not disc_etas(run.config).any():
        yield "At η = 0, gas.start = unpinned is a gas of one speed: κ is 0, and zt means nothing."
    if run.plan_version == 1:
        yield from _of_an_old_store(run)
