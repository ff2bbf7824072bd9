"""What flows into the channel at each terminal. It rests on the baths' sums of `Profiles`."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..estimation.jackknife import Sums
from ..estimation.labelled import Labelled, named_places
from ..estimation.observable import Basis, Catalogue, is_mixture, over, shared
from ..model.config import WALLS, ModelConfig
from ..model.keys import Name
from ..model.setup import MethodTraits, Setup
from ..model.terminals import has_empty_reservoir, names_a_bath, terminals_of
from .measurement import Along, Dataset, Figure, Measurement, Warnings
from .profiles.observables import ENERGY, PARTICLES, measured_time
from .profiles.profiles import Profiles, relaxation_figure

INFLOWS = Catalogue(has_series=True)
declare = INFLOWS.declare
_FEW_RUNS = 8


def _exchanges(sums: Sums, run: Setup) -> np.ndarray:
    """Whether each bath has taken or given anything. Behind a leaky wall that can be rare."""
    otherwise = [0.0 if one.temperature else np.nan for one in terminals_of(run.config)]
    return np.where(sums("baths").any(axis=(-2, -1)), 1.0, otherwise)


EXCHANGES = Basis(_exchanges)


@shared
def _inflows(sums: Sums, run: Setup) -> np.ndarray:
    """By species, by terminal, and by what flows (particles, energy)."""
    return 0.0 - over(sums("baths").swapaxes(-3, -2), measured_time(sums, run))  # never -0.0


@declare("species terminal", "particle inflow of each species", "1/time", is_mixture)
def species_particle_inflow(sums: Sums, run: Setup) -> np.ndarray:
    return _inflows(sums, run)[..., PARTICLES]


@declare("species terminal", "energy inflow of each species", "energy/time", is_mixture)
def species_energy_inflow(sums: Sums, run: Setup) -> np.ndarray:
    return _inflows(sums, run)[..., ENERGY]


@declare("terminal", "net inflow of particles", "1/time", basis=EXCHANGES)
def particle_inflow(sums: Sums, run: Setup) -> np.ndarray:
    return species_particle_inflow(sums, run).sum(axis=-2)


@declare("terminal", "net inflow of energy", "energy/time", basis=EXCHANGES)
def energy_inflow(sums: Sums, run: Setup) -> np.ndarray:
    return species_energy_inflow(sums, run).sum(axis=-2)


@shared
def chemical_inflow(sums: Sums, run: Setup) -> np.ndarray:
    """μ times the particle inflow, by terminal."""
    mu = np.transpose([np.multiply(t.temperature, t.mu_over_t) for t in terminals_of(run.config)])
    numbers = species_particle_inflow(sums, run)
    # A reservoir of density 0 has μ = -∞, which counts only if it has taken particles.
    return np.where(numbers == 0, 0, mu * numbers).sum(axis=-2)


@declare("terminal", "net inflow of heat, with μ = T ln(density/T)", "energy/time", basis=EXCHANGES)
def heat_inflow(sums: Sums, run: Setup) -> np.ndarray:
    return energy_inflow(sums, run) - chemical_inflow(sums, run)


ZERO_OF_MU = "Heat, power and efficiency depend on the zero of μ. Here μ = T ln(density/T)."


def has_few_runs(dataset: Dataset, name: str) -> bool:
    """Whether a variable at the terminals is there, and a figure can show each of its runs."""
    if name not in dataset or "terminal" not in dataset[name].coords:
        return False
    sizes = dataset[name].sizes
    return math.prod(sizes[dim] for dim in sizes if dim not in ("terminal", "order")) <= _FEW_RUNS


class Inflows(Measurement):
    observables = INFLOWS.observables
    labels = {
        "particle_inflow": Name("particle inflow", "I_ρ"),
        "energy_inflow": Name("energy inflow", "I_u"),
        "heat_inflow": Name("heat inflow", "I_q"),
    }
    dims = {"terminal": Along.ENTRIES}

    def is_on(self, config: ModelConfig) -> bool:
        return names_a_bath(config)

    def warnings(self, run: Setup) -> Warnings:
        if has_empty_reservoir(run.config):
            yield "A reservoir of density 0 has μ = −∞, so its heat inflow is −∞, as is any power."

    def result_size(self, run: Setup) -> int:
        frame = (3 + 2 * run.species * is_mixture(run)) * len(terminals_of(run.config))
        return frame * (1 + (run.config.measure.frames or 0))

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        names = (terminal.name for terminal in terminals_of(run.config))
        return {"terminal": named_places("terminal", "terminal", *names)}

    def vanishing(self, values: Callable[[str], list[Any]], method: MethodTraits) -> Iterable[str]:
        currents = Profiles().vanishing(values, method)
        is_closed = not any("reservoir" in values(f"{wall}.kind") for wall in WALLS)
        return [
            *["particle_inflow", "power"] * (is_closed or "particle_current" in currents),
            *["energy_inflow", "heat_inflow"] * ("energy_current" in currents),
        ]

    def footnotes(self, dataset: Dataset, names: Iterable[str]) -> dict[str, str]:
        has_mu = "bath_density" in dataset.coords and dataset["bath_density"].notnull().any()
        return {"heat_inflow": ZERO_OF_MU} if has_mu and "terminal" in dataset.coords else {}

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        if all(has_few_runs(dataset, name) for name in self.labels):
            yield Figure("inflows", "heat_inflow", "terminal", "terminals.inflows")
        yield from map(relaxation_figure, ("particle_inflow", "energy_inflow"))
