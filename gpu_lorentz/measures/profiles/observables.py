"""Profiles and currents. These can be had for the whole run and for each frame of it."""

import numpy as np
from numpy.typing import ArrayLike

from ...estimation.jackknife import Sums
from ...estimation.observable import Basis, Catalogue, is_mixture, over, shared
from ...model.setup import Setup
from ...model.terminals import (
    bath_temperatures,
    ends_of,
    has_inner_baths,
    is_isolated,
    is_periodic,
    reservoirs_of,
    terminals_of,
)
from ..disorder import slab_areas, spinning_discs

PROFILES = Catalogue(has_series=True)
declare = PROFILES.declare

PARTICLES, ENERGY = 0, 1
_X, _Y = 0, 1


@shared
def measured_time(sums: Sums, run: Setup) -> np.ndarray:
    return sums("samples") * run.step


@shared
def _currents(sums: Sums, run: Setup) -> np.ndarray:
    """The mean currents, by species, by what is carried (particles, energy) and by axis."""
    return over(sums("transport"), measured_time(sums, run)) / run.geometry.length


@declare("species x", "particles per unit free area", "1/length^2", is_mixture)
def species_density(sums: Sums, run: Setup) -> np.ndarray:
    areas = slab_areas(sums, run)[..., np.newaxis, :]
    return over(sums("gas")[..., PARTICLES], sums("samples")) / areas


@declare("species x", "temperature of each species", "energy", is_mixture)
def species_temperature(sums: Sums, run: Setup) -> np.ndarray:
    gas = sums("gas")
    return gas[..., ENERGY] / gas[..., PARTICLES]


@declare("species x", "μ/T of each species", "1", is_mixture)
def species_mu_over_t(sums: Sums, run: Setup) -> np.ndarray:
    return np.log(species_density(sums, run) / species_temperature(sums, run))


@declare("species", "particles of each species", "1", is_mixture)
def species_particles(sums: Sums, run: Setup) -> np.ndarray:
    return over(sums("gas")[..., PARTICLES].sum(axis=-1), sums("samples"))


@declare("species", "particle current of each species", "1/time", is_mixture)
def species_particle_current(sums: Sums, run: Setup) -> np.ndarray:
    return _currents(sums, run)[..., PARTICLES, _X]


@declare("species", "energy current of each species", "energy/time", is_mixture)
def species_energy_current(sums: Sums, run: Setup) -> np.ndarray:
    return _currents(sums, run)[..., ENERGY, _X]


@declare("species", "transverse particle current of each species", "1/time", is_mixture)
def species_particle_current_y(sums: Sums, run: Setup) -> np.ndarray:
    return _currents(sums, run)[..., PARTICLES, _Y]


@declare("species", "transverse energy current of each species", "energy/time", is_mixture)
def species_energy_current_y(sums: Sums, run: Setup) -> np.ndarray:
    return _currents(sums, run)[..., ENERGY, _Y]


@declare("x", "particles per unit free area", "1/length^2")
def density(sums: Sums, run: Setup) -> np.ndarray:
    return species_density(sums, run).sum(axis=-2)


@declare("x", "gas temperature", "energy")
def temperature(sums: Sums, run: Setup) -> np.ndarray:
    gas = sums("gas").sum(axis=-3)
    return gas[..., ENERGY] / gas[..., PARTICLES]


@declare("x", "chemical potential over temperature, ln(density / T)", "1")
def mu_over_t(sums: Sums, run: Setup) -> np.ndarray:
    return np.log(density(sums, run) / temperature(sums, run))


@declare("disc_x", "disc temperature (NaN where η = 0)", "energy")
def disc_temperature(sums: Sums, run: Setup) -> np.ndarray:
    return 2 * over(sums("discs"), sums("samples")) / spinning_discs(sums, run)


@declare("", "particle current", "1/time")
def particle_current(sums: Sums, run: Setup) -> np.ndarray:
    return species_particle_current(sums, run).sum(axis=-1)


@declare("", "energy current", "energy/time")
def energy_current(sums: Sums, run: Setup) -> np.ndarray:
    return species_energy_current(sums, run).sum(axis=-1)


@declare("", "transverse particle current", "1/time")
def particle_current_y(sums: Sums, run: Setup) -> np.ndarray:
    return species_particle_current_y(sums, run).sum(axis=-1)


@declare("", "transverse energy current", "energy/time")
def energy_current_y(sums: Sums, run: Setup) -> np.ndarray:
    return species_energy_current_y(sums, run).sum(axis=-1)


def _exchanges(sums: Sums, run: Setup) -> np.ndarray:
    """Whether a bath has taken or given anything. Behind a leaky wall that can be rare."""
    otherwise = np.nan if is_isolated(run.config) else 0.0
    return np.where(sums("baths").any(axis=(-3, -2, -1)), 1.0, otherwise)


def _entropy_gain(
    sums: Sums, run: Setup, temperature: float = np.inf, mu_over_t: ArrayLike = 0
) -> np.ndarray:
    """What the baths gain per unit time, beyond what one bath with these values would gain."""
    taken, entropy = sums("baths"), np.zeros_like(sums("samples"))
    for place, bath in enumerate(terminals_of(run.config)):
        number, energy = taken[..., place, :, PARTICLES], taken[..., place, :, ENERGY]
        if len(bath.temperatures) > 1:
            entropy = entropy + sums("thermostat_entropy") - energy.sum(axis=-1) / temperature
        elif bath.temperature:
            force = np.where(
                np.equal(bath.mu_over_t, mu_over_t), 0, np.subtract(bath.mu_over_t, mu_over_t)
            )
            # A bath of density 0 has μ = -∞, which counts only if that bath has taken particles.
            chemical = np.where(number == 0, 0, force * number)
            entropy = entropy + (energy / bath.temperature - energy / temperature - chemical).sum(
                axis=-1
            )
    return entropy / measured_time(sums, run)


@declare("", "entropy production", "1/time", basis=Basis(_exchanges))
def entropy_production(sums: Sums, run: Setup) -> np.ndarray:
    return _entropy_gain(sums, run)


def _between_all_baths(sums: Sums, run: Setup) -> np.ndarray:
    """Counts the forces from a state amid the baths, in which what is stored has little entropy."""
    config = run.config
    temperature = (min(named := bath_temperatures(config)) + max(named)) / 2
    potentials = np.array([one.mu_over_t for one in reservoirs_of(config)] or [(0.0,)])
    lowest = np.min(potentials, axis=0, where=np.isfinite(potentials), initial=np.inf)
    middle = (np.minimum(lowest, highest := potentials.max(axis=0)) + highest) / 2
    can_flow = bool(config.reservoirs) or is_periodic(config)
    work = can_flow * config.field.electric * run.geometry.length * particle_current(sums, run)
    return _entropy_gain(sums, run, temperature, middle) + work / temperature


@declare("", "entropy production, as currents times forces", "1/time")
def entropy_production_steady(sums: Sums, run: Setup) -> np.ndarray:
    """The entropy that the baths gain per unit time in a steady state, as currents times forces.

    Unlike `entropy_production`, it is free of the noise from what the channel stores.
    """
    if has_inner_baths(run.config):
        return _between_all_baths(sums, run)
    first, last = ends_of(run.config)
    if not (first.temperature and last.temperature):
        return 0 / measured_time(sums, run)
    colder = 1 / last.temperature - 1 / first.temperature
    entropy = colder * energy_current(sums, run) + 0.0  # adding 0.0 turns -0.0 into 0.0
    if len(run.config.reservoirs) < 2:  # then no particles flow
        return entropy
    # The field's work reaches the walls as heat. `energy_current` is the current in the middle of
    # the channel, so each wall takes half of the work on top of it.
    work = run.config.field.electric * run.geometry.length
    heating = work * (1 / first.temperature + 1 / last.temperature) / 2
    for species in range(run.species):
        current = species_particle_current(sums, run)[..., species]
        high, low = first.mu_over_t[species], last.mu_over_t[species]
        force = heating + (0 if high == low else high - low)
        # An empty reservoir makes the force infinite. Particles flow only towards it, so the
        # product is +∞ whatever sign the noise gives the current.
        entropy = entropy + (force * current if np.isfinite(force) else np.inf)
    return entropy


@declare("", "particles in the channel", "1")
def particles(sums: Sums, run: Setup) -> np.ndarray:
    return species_particles(sums, run).sum(axis=-1)


@declare("", "collisions per particle and unit time", "1/time")
def collision_rate(sums: Sums, run: Setup) -> np.ndarray:
    return sums("collisions") / (particles(sums, run) * measured_time(sums, run))


def _is_magnetic(run: Setup) -> bool:
    return run.config.field.magnetic != 0


def _pinned(sums: Sums, run: Setup) -> np.ndarray:
    """The pinned particles that were seen. In many runs there can be none, and 0 is exact."""
    return np.where(sums("pinned").any(axis=0), sums("pinned"), np.nan)


@declare("", "share of particles on pinned orbits", "1", _is_magnetic, Basis(_pinned))
def pinned_share(sums: Sums, run: Setup) -> np.ndarray:
    return sums("pinned") / (particles(sums, run) * sums("samples"))
