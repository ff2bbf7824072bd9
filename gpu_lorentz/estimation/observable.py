"""Observables: the variables of the results, each declared as a formula of a run's sums."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import wraps
from typing import NamedTuple, TypeVar

import numpy as np

from ..model.setup import Setup
from .jackknife import Sums

T = TypeVar("T")
RunFormula = Callable[[Sums, Setup], np.ndarray]


def always(_: Setup) -> bool:
    return True


def is_mixture(run: Setup) -> bool:
    return run.species > 1


def shared(formula: Callable[[Sums, Setup], T]) -> Callable[[Sums, Setup], T]:
    """Caches a formula's result, so that the formulas that build on it compute it only once."""
    return wraps(formula)(lambda sums, run: sums.once(formula, run))


class IfThin(Enum):
    """What is done with the entries of a variable that rest on few replicas."""

    WARN = auto()
    WARN_BEYOND_TAILS = auto()  # for a histogram, whose far tails are always thin
    DROP_ERROR = auto()  # for a ratio of its bins, whose error would not show that it is thin
    WITHHOLD = auto()


class Basis(NamedTuple):
    """What a variable rests on, besides the particles in its slab, cell or species.

    From each replica's own sums, `amounts` gives how much it adds to each entry, such as a count.
    An entry that needs nothing gets NaN. support.py has the rules.
    """

    amounts: RunFormula
    if_thin: IfThin = IfThin.WARN
    seen: RunFormula | None = None  # the particles, where its dimensions divide them up anew


class Observable(NamedTuple):
    name: str
    dims: tuple[str, ...]
    long_name: str
    units: str
    formula: RunFormula
    when: Callable[[Setup], bool] = always
    basis: Basis | None = None
    has_series: bool = False  # whether it rests on sums by frame alone

    def over_time(self) -> "Observable":
        return self._replace(name=f"{self.name}_series", dims=("time", *self.dims))


@dataclass
class Catalogue:
    observables: list[Observable] = field(default_factory=list)
    has_series: bool = False

    def declare(
        self,
        dims: str,
        long_name: str,
        units: str,
        when: Callable[[Setup], bool] = always,
        basis: Basis | None = None,
    ) -> Callable[[RunFormula], RunFormula]:
        """A decorator that makes a formula a variable, with errors and per-replica values.

        The variable takes the formula's name, and exists if `when` holds for any run of the job.
        """

        def add(formula: RunFormula) -> RunFormula:
            name, formula = formula.__name__, shared(formula)
            self.observables.append(
                Observable(
                    name,
                    tuple(dims.split()),
                    long_name,
                    units,
                    formula,
                    when,
                    basis,
                    self.has_series,
                )
            )
            return formula

        return add


def by_species(
    run: Setup,
    parts: RunFormula,
    formula: Callable[[np.ndarray], np.ndarray],
    dims: tuple[str, ...],
    long_name: str,
    units: str,
    amounts: Callable[[np.ndarray], np.ndarray] | None,
) -> list[Observable]:
    """A variable of all particles together, and in a mixture also its twin `species_<name>`.

    `parts` gives sums whose last three axes are the species and two others. `formula` works on
    those two, and so does `amounts`, which gives the variable's `Basis`.
    """

    def of(own: RunFormula, name: str, dims: tuple[str, ...], long_name: str) -> Observable:
        basis = Basis(lambda sums, run: amounts(own(sums, run))) if amounts else None
        return Observable(
            name, dims, long_name, units, lambda sums, run: formula(own(sums, run)), basis=basis
        )

    name = formula.__name__
    together = of(lambda sums, run: parts(sums, run).sum(axis=-3), name, dims, long_name)
    apart = of(parts, f"species_{name}", ("species", *dims), f"{long_name}, by species")
    return [together, apart] if is_mixture(run) else [together]


def over(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divides arrays that share their leading axes, broadcasting over the numerator's others."""
    return numerator / denominator[(..., *[np.newaxis] * (numerator.ndim - denominator.ndim))]
