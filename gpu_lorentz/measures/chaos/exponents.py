"""The measurement of Lyapunov exponents. kernels/measure/exponents.h keeps the sums."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from ...errors import InputError
from ...estimation.evidence import Evidence
from ...estimation.tallies import Span, Sum
from ...model import portable, scales
from ...model.config import ModelConfig, has_thermostat
from ...model.discs import Discs
from ...model.keys import Name, Section, Settings, as_tuple
from ...model.setup import MethodTraits, Setup
from ...model.terminals import walls_of
from ...native.layout import GROWTH_BINS
from ..measurement import Along, Dataset, Figure, Measurement, Warnings
from . import tangents
from .spectrum import read_spectrum
from .tangents import TangentSpace

# Mean free times for tangent vectors to turn to their lasting directions. That takes longer than a
# small channel takes to relax.
_FREE_TIMES_TO_ALIGN = 200
_MANY_EXPONENTS = 64


def _count_or_all(value: Any) -> Any:
    if isinstance(value, str) and not (value == "all" or value.strip().isdecimal()):
        raise ValueError("must be a whole number or 'all'")
    return value


CountOrAll = Annotated[
    Annotated[int, Field(ge=1), Tag("<one>")] | Annotated[Literal["all"], Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, str) and value == "all" else "<one>"),
    BeforeValidator(_count_or_all),
]


class Keys(Section):
    exponents: Annotated[CountOrAll | None, Name("exponents")] = None
    """How many [Lyapunov exponents](chaos.md) to measure, or `"all"`."""


class Exponents(Measurement):
    keys = Keys
    switch = "tangents"
    labels = {
        "lyapunov": Name("Lyapunov exponent", "λ_i"),
        "ks_entropy": Name("Kolmogorov–Sinai entropy", "h_KS"),
    }
    dims = {"elapsed": Along.CURVE, "exponent": Along.RANKS}
    memory_advice = (
        " The tangent vectors take memory in proportion to gas.particles and to their number: ask "
        "for the largest few with --exponents (measure.exponents)."
    )

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.exponents is not None

    def check(self, config: ModelConfig) -> None:
        subject = "Lyapunov exponents (measure.exponents) need"
        if has_thermostat(config):
            raise InputError(f"thermostat.temperature: {subject} an isolated channel")
        if baths := [f"{wall.name}.kind" for wall in walls_of(config) if wall.temperature]:
            raise InputError(
                f"{', '.join(baths)}: {subject} an isolated channel, with periodic or "
                "mirror walls. `gpu-lorentz init chaos` writes one."
            )
        if not sum(as_tuple(config.gas.particles or 0)):
            advice = "" if config.gas.density is None else " Give it in the place of gas.density."
            raise InputError(
                f"gas.particles: {subject} the same number in all replicas, and at least "
                f"one.{advice}"
            )
        if config.run.precision == "single":
            raise InputError(f'run.precision: {subject} "double"')

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        reason = "Lyapunov exponents take a job of their own: `lyapunov`"
        return {"measure.exponents": reason} if method.name else {}

    def adapted(self, config: ModelConfig, method: MethodTraits) -> Settings:
        return {"measure.exponents": None}

    def defaults(self, config: ModelConfig) -> dict[str, float]:
        TangentSpace.of(config)  # raises if there are fewer exponents than were asked for
        return {}

    def least_warmup(self, config: ModelConfig) -> float:
        return _FREE_TIMES_TO_ALIGN * scales.memory_time(config)

    def sums(self, run: Setup) -> dict[str, Sum]:
        space = TangentSpace.of(run.config)
        return {
            "tangents": Sum(space.shape, Span.SCRATCH),
            "tangent_times": Sum((space.particles,), Span.SCRATCH),
            # By bin of the measurement's age: each vector's growth, and last the number of steps.
            "growth": Sum((GROWTH_BINS, space.vectors + 1)),
        }

    def first_sums(self, run: Setup, discs: Discs) -> dict[str, np.ndarray]:
        return {"tangents": tangents.first_vectors(run.config, run.plan_version)}

    def parameters(self, run: Setup) -> dict[str, Any]:
        space = TangentSpace.of(run.config)
        return {"exponents": space.vectors, "tangent_rows": space.rows}

    def warnings(self, run: Setup) -> Warnings:
        config = run.config
        if tangents.has_biased_exponents(config, run.plan_version):
            yield (
                "This run was begun by an earlier version, whose tangent vectors follow the "
                "luckiest of several particles with equal exponents. The largest exponents can be "
                "too high by 1% or more, whatever their errors. Run it again."
            )
        elif tangents.has_nearly_equal_speeds(config):
            yield (
                "The particles start with one speed and nearly keep it, so their exponents are "
                "nearly equal. The largest can then be too high by 1% or more, whatever their "
                "errors. That falls only as 1/√run.time, and is absent if η and field.electric are "
                "exactly 0."
            )
        elif tangents.may_miss_exponents(config):
            yield (
                "These are the exponents of the lightest particles. In a magnetic field a heavier "
                "species can have larger ones: ask for as many exponents as there are particles."
            )
        if config.run.warmup < (wanted := self.least_warmup(config)) / 4:
            yield (
                "The tangent vectors start in arbitrary directions, and run.warmup is too short "
                "for them to turn: the exponents may be off by about 1/run.time. Raise it to "
                f"{portable.rounded(wanted):g}."
            )

    def hint(self, run: Setup) -> str | None:
        if (vectors := TangentSpace.of(run.config).vectors) <= _MANY_EXPONENTS:
            return None
        return (
            f"the work grows as the square of the number of exponents, here {vectors:,}. For the "
            "largest few, set --exponents; or take a shorter run.time."
        )

    def result_size(self, run: Setup) -> int:
        return (2 + 2 * run.steps.bit_length()) * TangentSpace.of(run.config).vectors

    def read(self, evidence: Evidence) -> Warnings:
        return read_spectrum(evidence)

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return self.labels

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        yield Figure("lyapunov", "lyapunov", "exponent", "chaos.lyapunov")
        yield Figure("lyapunov_convergence", "lyapunov_running", "elapsed", "chaos.convergence")
