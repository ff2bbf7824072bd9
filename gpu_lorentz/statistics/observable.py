"""Observables: the variables of the results, each declared as a formula of a run's sums."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import NamedTuple, TypeVar

import numpy as np

from ..plan.run import Run
from .jackknife import Sums

T = TypeVar("T")
RunFormula = Callable[[Sums, Run], np.ndarray]


def always(_: Run) -> bool:
    return True


def is_mixture(run: Run) -> bool:
    return run.species > 1


def shared(formula: Callable[[Sums, Run], T]) -> Callable[[Sums, Run], T]:
    """Caches a formula's result, so that the formulas that build on it compute it only once."""
    return wraps(formula)(lambda sums, run: sums.once(formula, run))


class Observable(NamedTuple):
    name: str
    dims: tuple[str, ...]
    long_name: str
    units: str
    formula: RunFormula
    when: Callable[[Run], bool] = always


@dataclass
class Catalogue:
    observables: list[Observable] = field(default_factory=list)

    def declare(
        self, dims: str, long_name: str, units: str, when: Callable[[Run], bool] = always
    ) -> Callable[[RunFormula], RunFormula]:
        """A decorator that makes a formula a variable, with errors and per-replica values.

        The variable takes the formula's name, and exists if `when` holds for any run of the job.
        """

        def add(formula: RunFormula) -> RunFormula:
            name, formula = formula.__name__, shared(formula)
            self.observables.append(
                Observable(name, tuple(dims.split()), long_name, units, formula, when)
            )
            return formula

        return add


def by_species(
    run: Run,
    parts: RunFormula,
    formula: Callable[[np.ndarray], np.ndarray],
    dims: tuple[str, ...],
    long_name: str,
    units: str,
) -> list[Observable]:
    """A variable of all particles together, and in a mixture also its twin `species_<name>`.

    `parts` gives sums whose last three axes are the species and two others. `formula` works on
    those two.
    """
    name = formula.__name__
    together = Observable(
        name, dims, long_name, units, lambda sums, run: formula(parts(sums, run).sum(axis=-3))
    )
    apart = Observable(
        f"species_{name}",
        ("species", *dims),
        f"{long_name}, by species",
        units,
        lambda sums, run: formula(parts(sums, run)),
    )
    return [together, apart] if is_mixture(run) else [together]


def over(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divides arrays that share their leading axes, broadcasting over the numerator's others."""
    return numerator / denominator[(..., *[np.newaxis] * (numerator.ndim - denominator.ndim))]
