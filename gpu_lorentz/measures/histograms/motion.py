"""The distributions of velocities, spins, energies and the number of particles, over time."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from ...estimation.evidence import Evidence
from ...estimation.jackknife import Sums
from ...estimation.observable import Basis, IfThin, Observable
from ...model import limits
from ...model.config import ModelConfig
from ...model.discs import disc_etas, eta_range
from ...model.keys import Name, Role
from ...model.setup import MethodTraits, Setup
from ...model.start import expected_particles
from ..measurement import Dataset, Figure, Warnings
from .boltzmann import BOLTZMANN, ENERGIES, energy_range, judge_fit
from .histograms import Binning, Histogram, HistogramKeys, Histograms, in_range


class Keys(HistogramKeys):
    max_energy: Annotated[
        float | None, Field(gt=0), Name("range of energies", units="energy"), Role.DERIVED
    ] = None
    """Sets the range of `energy`, `vx`, `speed` and `spin`. Default: 10 times the highest T."""
    max_number: Annotated[
        int | None,
        Field(ge=1, le=2 * limits.PARTICLES),
        Name("range of particle numbers"),
        Role.DERIVED,
    ] = None
    """The range of `number`. Default: well above the mean."""


def _speed_at(config: ModelConfig, energy: float) -> float:
    return math.sqrt(2 * energy / min(config.gas.masses))


def _spin_at(config: ModelConfig, energy: float) -> float:
    least_eta, _ = eta_range(config) or (1, 1)
    return math.sqrt(2 * energy / least_eta)


def _number_range(config: ModelConfig) -> float:
    particles = expected_particles(config)
    return math.ceil(1.2 * particles + 6 * math.sqrt(particles) + 5)


class _WholeNumbers(Histogram):
    def binning(self, run: Setup) -> Binning:
        most = getattr(run.config.measure, self.key)
        return Binning(-0.5, most + 0.5, most + 1)


def _rarer_direction(sums: Sums, run: Setup) -> np.ndarray:
    """The counts at vx or at −vx, whichever are fewer."""
    counts = in_range("vx", False)(sums, run)
    totals = counts.sum(axis=0)
    return np.where(totals <= totals[::-1], counts, counts[..., ::-1])


def _asymmetry(sums: Sums, run: Setup) -> np.ndarray:
    counts = sums("vx").sum(axis=-2)[..., 1:-1]
    return np.where(counts > 0, 1 - counts[..., ::-1] / counts, np.nan)


_ASYMMETRY = Observable(
    "vx_asymmetry",
    ("vx",),
    "asymmetry Γ = (P(vx) − P(−vx)) / P(vx)",
    "1",
    _asymmetry,
    basis=Basis(_rarer_direction, IfThin.DROP_ERROR),
)
_by_energy = partial(
    Histogram, key="max_energy", default=energy_range, rows="species", reach=_speed_at
)


class Motion(Histograms):
    keys = Keys
    histograms = (
        _by_energy(
            "vx",
            "velocity along the channel",
            Name("velocity", "v_x", "length/time"),
            is_signed=True,
        ),
        _by_energy("speed", "speed", Name("speed", "v", "length/time")),
        _by_energy(
            "spin",
            "speed of a disc's rim",
            Name("disc spin", "ω", "length/time"),
            rows="",
            is_signed=True,
            reach=_spin_at,
        ),
        ENERGIES,
        _WholeNumbers(
            "number", "number of particles", Name("particles", "N"), "max_number", _number_range
        ),
    )

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        unused, measure = super().unused_keys(config, method), config.measure
        has_entropy = measure.entropy_window and not method.is_ring
        if not (has_entropy or {*measure.distributions} - {"number"}):
            unused["measure.bins"] = "measure.distributions has no histogram that it applies to"
        return unused

    def warnings(self, run: Setup) -> Warnings:
        if "spin" in run.config.measure.distributions and not disc_etas(run.config).any():
            yield (
                "measure.distributions has spin, but no disc spins at η = 0: that histogram is NaN."
            )

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        names = run.config.measure.distributions
        fitted = BOLTZMANN.observables * ("energy" in names)
        return [*super().observables_of(run), *[_ASYMMETRY] * ("vx" in names), *fitted]

    def read(self, evidence: Evidence) -> Warnings:
        if "energy" in evidence.run.config.measure.distributions:
            yield from judge_fit(evidence)
        yield from super().read(evidence)

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        yield from super().figures(dataset)
        yield Figure("vx_asymmetry", "vx_asymmetry", "vx", "distributions.asymmetry")
