"""The tangent space of an isolated replica, and the vectors that it starts with.

kernels/measure/tangent_space.h describes the rows.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ...errors import InputError
from ...model import scales
from ...model.config import ModelConfig, ResolvedModel
from ...model.discs import disc_etas
from ...model.geometry import Geometry
from ...model.keys import as_tuple
from ...native.layout import TANGENT_BLOCK

_ROWS_PER_PARTICLE = 4
_NARROW_SPREAD = 0.2  # of the particles' energies, over their mean; it only sets a warning


class TangentSpace(NamedTuple):
    particles: int
    rows: int
    dimension: int  # of phase space: the rows, less those of discs that never spin
    vectors: int

    @classmethod
    def of(cls, config: ModelConfig) -> Self:
        wanted, particles = config.measure.exponents, sum(as_tuple(config.gas.particles or 0))
        moving, spins = _ROWS_PER_PARTICLE * particles, int(np.count_nonzero(disc_etas(config)))
        dimension = moving + spins
        vectors = dimension if wanted == "all" else wanted
        if vectors > dimension:
            raise InputError(
                f"measure.exponents: this channel has only {dimension:,}: four for each particle, "
                f"and one for each disc that spins (got {vectors:,})"
            )
        return cls(particles, moving + config.channel.discs * (spins > 0), dimension, vectors)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape in which a replica keeps its vectors: by block, row and place in the block."""
        return -(-self.vectors // TANGENT_BLOCK), self.rows, TANGENT_BLOCK


def _have_one_speed_each(config: ModelConfig) -> bool:
    """Whether the particles are independent, and all those of a species have the same speed."""
    is_free = not (config.field.electric or disc_etas(config).any())
    return is_free and config.gas.start == "unpinned"


def has_biased_exponents(config: ModelConfig, plan_version: int) -> bool:
    """Before version 3 the vectors were generic in a magnetic field, even at equal speeds."""
    is_affected = bool(config.field.magnetic) and _have_one_speed_each(config)
    return plan_version < 3 and is_affected and TangentSpace.of(config).particles > 1


def may_miss_exponents(config: ModelConfig) -> bool:
    """Whether some particles have no vector, and could have larger exponents than those that do.

    In a magnetic field the lighter species turns more tightly, and need not be the more chaotic.
    """
    space, counts = TangentSpace.of(config), as_tuple(config.gas.particles or 0)
    is_mixed = len({mass for mass, n in zip(config.gas.masses, counts, strict=False) if n}) > 1
    is_turning = bool(config.field.magnetic) and _have_one_speed_each(config)
    return is_mixed and is_turning and space.vectors < space.particles


def has_nearly_equal_speeds(config: ResolvedModel) -> bool:
    """Whether particles start with one speed, which a weak field or light discs barely change.

    Their exponents are then equal to within their noise, but no vector can be kept to one particle.
    """
    if config.gas.start != "unpinned" or _have_one_speed_each(config):
        return False
    fall = abs(config.field.electric) * Geometry.of(config).length / scales.hottest(config)
    collisions = config.run.warmup / scales.shortest_free_time(config)
    exchanged = 4 * disc_etas(config).max() / min(config.gas.masses) * collisions
    is_narrow = math.hypot(fall, math.sqrt(exchanged)) < _NARROW_SPREAD
    return is_narrow and TangentSpace.of(config).particles > 1


def _owners(config: ModelConfig, space: TangentSpace) -> np.ndarray:
    """For each vector, the particle within whose coordinates it starts.

    The fastest particle has the largest exponent, and also the most negative.
    """
    masses = np.repeat(config.gas.masses, as_tuple(config.gas.particles or 0))
    fastest = np.argsort(masses, kind="stable")
    return np.concatenate([fastest, fastest, fastest, fastest[::-1]])[: space.vectors]


def first_vectors(config: ModelConfig, plan_version: int) -> np.ndarray:
    """The starting tangent vectors, in `TangentSpace.shape`: generic, and alike in all replicas.

    Of several equal exponents, a generic vector would find the one whose finite-time value happens
    to be largest. So where equal ones are certain, each vector lies within one particle's
    coordinates, and stays there.
    """
    space = TangentSpace.of(config)
    blocks, rows, width = space.shape
    words = np.random.Philox(key=0).random_raw((blocks * width, rows))
    vectors = (words >> np.uint64(11)) * 2.0**-53 - 0.5
    vectors[space.vectors :] = 0
    if rows > (moving := _ROWS_PER_PARTICLE * space.particles):
        vectors[:, moving:] *= disc_etas(config) > 0
    if _have_one_speed_each(config) and not has_biased_exponents(config, plan_version):
        owners = _owners(config, space)[:, np.newaxis]
        vectors[: space.vectors] *= np.arange(rows) // _ROWS_PER_PARTICLE == owners
    return vectors.reshape(blocks, width, rows).swapaxes(1, 2)
