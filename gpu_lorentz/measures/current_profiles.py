"""The currents in each slab. kernels/measure/contents.h keeps the sums.

What has crossed a line is what has left by the right end, and what the channel has gained to the
right of that line. The first part follows from the current's mean over the channel, also in a ring.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..estimation.jackknife import Sums
from ..estimation.observable import Catalogue, is_mixture, over, shared
from ..estimation.tallies import Span, Sum
from ..model.config import ModelConfig
from ..model.keys import Name, Section, Settings
from ..model.setup import Setup
from .measurement import Dataset, Figure, Measurement
from .profiles.observables import energy_current, measured_time, species_particle_current
from .profiles.profiles import profile_figures, relaxation_figure

CURRENTS = Catalogue(has_series=True)
declare = CURRENTS.declare

_NUMBER, _DEPTH, _ENERGY, _ENERGY_DEPTH = range(4)


class Keys(Section):
    current_profiles: bool = False
    """Keeps [the currents in each slab](fluctuations.md#inflows)."""


@shared
def _gains(sums: Sums, run: Setup) -> np.ndarray:
    return over(sums("content_changes"), measured_time(sums, run))


def _further_right(gains: np.ndarray) -> np.ndarray:
    return gains.sum(axis=-1, keepdims=True) - gains.cumsum(axis=-1)


def _with_mean(profile: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return profile + (mean - profile.mean(axis=-1))[..., np.newaxis]


@declare("species x", "particle current of each species in each slab", "1/time", is_mixture)
def species_particle_current_profile(sums: Sums, run: Setup) -> np.ndarray:
    gains, width = _gains(sums, run), run.geometry.length / run.slabs
    stored = gains[..., _DEPTH] / width + _further_right(gains[..., _NUMBER])
    return _with_mean(stored, species_particle_current(sums, run))


@declare("x", "particle current in each slab", "1/time")
def particle_current_profile(sums: Sums, run: Setup) -> np.ndarray:
    return species_particle_current_profile(sums, run).sum(axis=-2)


@declare("x", "energy current in each slab", "energy/time")
def energy_current_profile(sums: Sums, run: Setup) -> np.ndarray:
    gains, width = _gains(sums, run).sum(axis=-3), run.geometry.length / run.slabs
    force, x = run.config.field.electric, run.geometry.slab_x(run.slabs)
    # What is conserved includes the potential energy, which the particles that pass then give back.
    total = gains[..., _ENERGY] - force * (x - width / 2) * gains[..., _NUMBER]
    passing = particle_current_profile(sums, run) - gains[..., _DEPTH] / width
    stored = gains[..., _ENERGY_DEPTH] / width + _further_right(total) + force * x * passing
    return _with_mean(stored, energy_current(sums, run))


class CurrentProfiles(Measurement):
    keys = Keys
    observables = CURRENTS.observables
    labels = {
        "particle_current_profile": Name("particle current", "J_ρ"),
        "energy_current_profile": Name("energy current", "J_u"),
    }

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.current_profiles

    def trial_keys(self, config: ModelConfig) -> Settings:
        return {"measure.current_profiles": True}

    def sums(self, run: Setup) -> dict[str, Sum]:
        """The discs count with the first species."""
        shape = run.species, run.slabs, 4
        return {"contents": Sum(shape, Span.SCRATCH), "content_changes": Sum(shape, Span.FRAME)}

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"follows_contents": True}

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name in self.labels:
            yield from (*profile_figures(name), relaxation_figure(name))
