"""The discs' radii and moments of inertia: as the config gives them, or as a replica draws them."""

from typing import NamedTuple

import numpy as np

from . import limits
from .config import ModelConfig
from .geometry import Geometry

# For time scales and histograms, a range of drawn values is taken to begin no lower than this share
# of its top, since smaller values are rare.
_RARE_SHARE = 0.01
_WORDS_PER_DRAW = 4  # Philox4x64 gives four words for each value of its counter


class Discs(NamedTuple):
    """The discs' radii and η, each by replica and disc. At an empty site both are 0."""

    radius: np.ndarray
    eta: np.ndarray

    @property
    def heat_capacity(self) -> np.ndarray:
        """The heat capacity of each replica's discs: 1/2 for each disc that spins."""
        return np.count_nonzero(self.eta, axis=-1) / 2


def usual_range(low: float, high: float) -> tuple[float, float]:
    """The range of a uniform draw, without the rare values near 0."""
    return max(low, _RARE_SHARE * high), high


def is_disordered(config: ModelConfig) -> bool:
    """Whether the discs' radii or η really differ from replica to replica."""
    return Geometry.of(config).has_random_radii or len(set(config.disorder.eta or ())) > 1


def disc_etas(config: ModelConfig) -> np.ndarray:
    """The η of each disc, and 0 at a site that is always empty. For drawn η, the upper bound."""
    geometry, drawn = Geometry.of(config), config.disorder.eta
    etas = geometry.by_disc(drawn[1] if drawn else config.channel.eta)
    return etas * ((geometry.radii > 0) & (geometry.vacancies < 1))


def eta_range(config: ModelConfig) -> tuple[float, float] | None:
    """The least and the largest η of the discs that spin, or None if none does."""
    etas = disc_etas(config)
    if not etas.any():
        return None
    if config.disorder.eta:
        return usual_range(*config.disorder.eta)
    return float(etas[etas > 0].min()), float(etas.max())


def disc_heat_capacity(config: ModelConfig) -> float:
    """The discs' heat capacity, 1/2 for each that spins, averaged over the draws of vacancies."""
    return (1 - Geometry.of(config).vacancies) * float(np.count_nonzero(disc_etas(config)) / 2)


def _uniforms(seed: int, stream: int, replicas: range, discs: int) -> np.ndarray:
    """Uniform random numbers in (0, 1), by word, replica and disc.

    Each disc of each replica has its own value of Philox's counter.
    """
    generator = np.random.Philox(key=seed + (stream << 64), counter=replicas.start * discs)
    words = generator.random_raw((len(replicas), discs, _WORDS_PER_DRAW))
    return np.moveaxis(((words >> np.uint64(12)) + 0.5) * 2.0**-52, -1, 0)


def drawn_discs(config: ModelConfig, seed: int, stream: int, replicas: range) -> Discs:
    """The discs of these replicas, with any disorder drawn.

    For a given config, a replica's draws depend only on the seed, the stream and its number.
    """
    geometry, disorder = Geometry.of(config), config.disorder
    shape = len(replicas), geometry.discs
    radius, eta = (np.broadcast_to(one, shape) for one in (geometry.radii, disc_etas(config)))
    if not disorder.is_given:
        return Discs(radius, eta)

    def between(ends: tuple[float, float], uniform: np.ndarray, least: float) -> np.ndarray:
        values = ends[0] + (ends[1] - ends[0]) * uniform
        return values * (values >= least)

    for_radius, for_eta, for_vacancy, _ = _uniforms(seed, stream, replicas, geometry.discs)
    if disorder.radius:
        radius = between(disorder.radius, for_radius, geometry.spacing / limits.SPACING)
    if disorder.eta:
        eta = between(disorder.eta, for_eta, limits.SMALLEST)
    radius = radius * (for_vacancy > geometry.vacancies)
    return Discs(radius, eta * (radius > 0))
