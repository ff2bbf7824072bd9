"""Histograms, and the distributions that they give. kernels/measure/histograms.h fills them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ...estimation.evidence import Evidence
from ...estimation.jackknife import Sums
from ...estimation.labelled import Labelled, along, named_places
from ...estimation.observable import (
    Basis,
    IfThin,
    Observable,
    RunFormula,
    always,
    is_mixture,
    over,
    shared,
)
from ...estimation.tallies import Sum
from ...model import limits
from ...model.config import ModelConfig
from ...model.keys import Name, Role, Section
from ...model.setup import MethodTraits, Setup
from ..measurement import Along, Dataset, Figure, Measurement, Warnings

_MOST_OUT_OF_RANGE = 0.01

Distribution = Literal["vx", "speed", "spin", "energy", "number", "free_path", "residence_time"]


class HistogramKeys(Section):
    distributions: tuple[Distribution, ...] = ()
    """Any of `vx`, `speed`, `spin`, `energy`, `number`, `free_path` and `residence_time`."""
    bins: Annotated[int, Field(ge=2, le=limits.BINS), Name("bins"), Role.SIZE] = 60
    """Of each histogram but `number`."""


class Binning(NamedTuple):
    """A histogram's `bins` equal bins, with one more at each end for values out of range."""

    low: float
    high: float
    bins: int

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.bins

    @property
    def centres(self) -> np.ndarray:
        return self.low + (np.arange(self.bins) + 0.5) * self.width


@cache  # variables with the same formula for their basis share its count of replicas
def in_range(name: str, by_row: bool) -> RunFormula:
    """The raw counts in the bins of a histogram's range."""

    def counts(sums: Sums, run: Setup) -> np.ndarray:
        inside = sums(name)[..., 1:-1]
        return inside if by_row else inside.sum(axis=-2)

    return counts


@dataclass(frozen=True)
class Histogram:
    name: str
    quantity: str  # what it counts
    label: Name  # with the quantity's units
    key: str  # in `[measure]`: it sets the range
    default: Callable[[ModelConfig], float]  # of that key
    rows: str = ""  # the dimension, `species` or `x`, along which it is kept apart
    is_signed: bool = False
    reach: Callable[[ModelConfig, float], float] = lambda _, value: value  # from the key's value

    def binning(self, run: Setup) -> Binning:
        top = self.reach(run.config, getattr(run.config.measure, self.key))
        return Binning(-top if self.is_signed else 0, top, run.config.measure.bins)

    def shape(self, run: Setup) -> tuple[int, int]:
        return {"species": run.species, "x": run.slabs, "": 1}[self.rows], self.binning(
            run
        ).bins + 2

    def counted(self, sums: Sums, run: Setup, by_row: bool) -> tuple[np.ndarray, np.ndarray]:
        """The counts, and the total that they are shares of."""
        counts = sums(self.name) if by_row else sums(self.name).sum(axis=-2)
        return counts, counts.sum(axis=-1)

    def observables(self, by_row: bool) -> list[Observable]:
        """The probability density within the range, and the shares outside it."""
        counted = shared(partial(self.counted, by_row=by_row))

        def inside(sums: Sums, run: Setup) -> np.ndarray:
            counts, total = counted(sums, run)
            density = over(counts[..., 1:-1], total)
            density /= self.binning(run).width
            return density

        def outside(sums: Sums, run: Setup) -> np.ndarray:
            counts, total = counted(sums, run)
            return over(counts[..., [0, -1]], total)

        rows, unit = (self.rows,) * by_row, self.label.units
        stem, when = (
            (f"species_{self.name}", is_mixture) if "species" in rows else (self.name, always)
        )
        inverse = {"1": "1", "length/time": "time/length"}.get(unit, f"1/{unit}")
        basis = Basis(in_range(self.name, by_row), IfThin.WARN_BEYOND_TAILS)
        within = (*rows, self.name), f"distribution of {self.quantity}", inverse
        beyond = (*rows, "tail"), f"share of {self.quantity} out of range", "1"
        return [
            Observable(f"{stem}_distribution", *within, inside, when, basis),
            Observable(f"{stem}_outside", *beyond, outside, when),
        ]


class Histograms(Measurement):
    """A measurement of those of its `histograms` that the config asks for."""

    histograms: tuple[Histogram, ...]

    def __init__(self) -> None:
        self.labels = {**self.labels, **{one.name: one.label for one in self.histograms}}
        self.dims = dict.fromkeys(["tail", *(one.name for one in self.histograms)], Along.CURVE)

    def chosen(self, config: ModelConfig) -> list[Histogram]:
        return [one for one in self.histograms if one.name in config.measure.distributions]

    def is_on(self, config: ModelConfig) -> bool:
        return bool(self.chosen(config))

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        unused = {}
        for key in {one.key: None for one in self.histograms}:
            *others, last = (one.name for one in self.histograms if one.key == key)
            if all(one.key != key for one in self.chosen(config)):
                lack = f"has none of {', '.join(others)} and" if others else "does not have"
                unused[f"measure.{key}"] = f"measure.distributions {lack} {last}"
        return unused

    def defaults(self, config: ModelConfig) -> dict[str, float]:
        return {one.key: one.default(config) for one in self.chosen(config)}

    def sums(self, run: Setup) -> dict[str, Sum]:
        return {one.name: Sum(one.shape(run)) for one in self.chosen(run.config)}

    def parameters(self, run: Setup) -> dict[str, Any]:
        binnings = {one.name: one.binning(run) for one in self.chosen(run.config)}
        return {
            n: {"bins": b.bins, "low": b.low, "per_width": 1 / b.width} for n, b in binnings.items()
        }

    def result_size(self, run: Setup) -> int:
        """One that is kept by slab also has its residuals."""
        return sum(
            (1 + (one.rows == "x")) * math.prod(one.shape(run)) for one in self.chosen(run.config)
        )

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        found = {}
        for one in self.chosen(run.config):
            found[one.name] = along(
                one.name, one.binning(run).centres, one.quantity, one.label.units
            )
            found["tail"] = named_places("tail", "side of the histogram's range", "below", "above")
        return found

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        found = []
        for one in self.chosen(run.config):
            found += one.observables(by_row=one.rows == "x")
            found += one.observables(by_row=True) if one.rows == "species" else []
        return found

    def read(self, evidence: Evidence) -> Warnings:
        clipped, config = [], evidence.run.config
        for one in self.chosen(config):
            counts = evidence.ensemble.tallies[one.name].sum(axis=(0, 1))
            outside = (counts[0] + counts[-1]) / max(counts.sum(), 1)
            if outside > _MOST_OUT_OF_RANGE and getattr(config.measure, one.key) == one.default(
                config
            ):
                clipped.append(f"{outside:.0%} of {one.name} (measure.{one.key})")
        if clipped:
            yield f"The default ranges leave out {', '.join(clipped)}. Raise them."

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name in (one.name for one in self.histograms):
            variable = f"{name}_distribution"
            yield Figure(variable, variable, name, "distributions.distribution", name)
