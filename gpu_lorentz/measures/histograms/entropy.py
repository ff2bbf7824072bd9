"""The entropy that the baths gain in windows of time. kernels/measure/exchanges.h adds it up."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...errors import InputError
from ...estimation.jackknife import Sums
from ...estimation.observable import Catalogue, Observable
from ...model import portable, scales
from ...model.config import ModelConfig
from ...model.geometry import Geometry
from ...model.keys import Name, Positive, Role, Section, Settings
from ...model.setup import MethodTraits, Setup, whole_steps
from ...model.start import expected_particles
from ...model.terminals import (
    has_empty_reservoir,
    has_inner_baths,
    names_a_bath,
    reservoirs_of,
    temperatures,
)
from .histograms import Histogram, Histograms

MOMENTS = Catalogue()
declare = MOMENTS.declare


class Keys(Section):
    entropy_window: Annotated[Positive | None, Name("entropy window", "τ", "time"), Role.SPAN] = (
        None
    )
    """Keeps the distribution of the entropy that is produced in this time."""
    max_entropy: Annotated[float | None, Field(gt=0), Name("range of entropies"), Role.DERIVED] = (
        None
    )
    """The range of that distribution, on either side of 0. Default: well above the mean."""


def _range(config: ModelConfig) -> float:
    """A bound on the entropy that the baths gain in a window, which is rarely exceeded."""
    particles, length = expected_particles(config), Geometry.of(config).length
    named, potentials = temperatures(config), [one.mu_over_t for one in reservoirs_of(config)]
    chemical = max((max(own) - min(own) for own in zip(*potentials, strict=True)), default=0.0)
    if has_inner_baths(config):  # which may be next to each other
        length = min(length, config.channel.spacing)
    chemical += abs(config.field.electric) * length / min(named)
    force_squared = chemical**2 + 6 * math.log(max(named) / min(named)) ** 2
    mean = (
        2
        * config.measure.entropy_window
        * particles
        * scales.diffusion(config)
        * force_squared
        / length**2
    )
    # The entropy stored in the channel fluctuates too, which adds a variance to any window.
    per_particle = 1 + (1 + max((abs(mu) for own in potentials for mu in own), default=0.0)) ** 2
    stored = 2 * particles * per_particle + config.channel.discs
    return portable.rounded(mean + 6 * math.sqrt(2 * mean + stored))


@declare("", "mean entropy produced in a window", "1")
def entropy_mean(sums: Sums, run: Setup) -> np.ndarray:
    return sums("entropy_moments")[..., 0] / sums("entropy").sum(axis=(-2, -1))


@declare("", "variance of the entropy produced in a window", "1")
def entropy_variance(sums: Sums, run: Setup) -> np.ndarray:
    mean_square = sums("entropy_moments")[..., 1] / sums("entropy").sum(axis=(-2, -1))
    return mean_square - entropy_mean(sums, run) ** 2


class Entropy(Histograms):
    keys = Keys
    histograms = (
        Histogram(
            "entropy",
            "entropy produced in a window",
            Name("entropy produced", "Σ"),
            "max_entropy",
            _range,
            is_signed=True,
        ),
    )
    labels = {
        "entropy_mean": Name("mean entropy", "⟨Σ⟩"),
        "entropy_variance": Name("variance of Σ"),
    }

    def chosen(self, config: ModelConfig) -> list[Histogram]:
        return [*self.histograms] if config.measure.entropy_window else []

    def check(self, config: ModelConfig) -> None:
        if not names_a_bath(config):
            raise InputError(
                "measure.entropy_window: needs a reservoir or a thermal wall, or a thermostat"
            )

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        if method.is_ring:
            keys = "measure.entropy_window", "measure.max_entropy"
            return dict.fromkeys(keys, f"the ring of {method.name} has no baths")
        return (
            {}
            if self.is_on(config)
            else {"measure.max_entropy": "measure.entropy_window is not set"}
        )

    def adapted(self, config: ModelConfig, method: MethodTraits) -> Settings:
        return {"measure.entropy_window": None} if method.is_ring else {}

    def defaults(self, config: ModelConfig) -> dict[str, float]:
        if config.measure.entropy_window > config.run.time:
            raise InputError("measure.entropy_window: is longer than run.time")
        if has_empty_reservoir(config):
            raise InputError("measure.entropy_window: a reservoir of density 0 makes it infinite")
        return super().defaults(config)

    def parameters(self, run: Setup) -> dict[str, Any]:
        steps = whole_steps(run.config.measure.entropy_window, run.step)
        return super().parameters(run) | {"window_steps": steps}

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        return [*super().observables_of(run), *MOMENTS.observables]
