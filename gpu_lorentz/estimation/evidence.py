"""What one run's estimates are made from, and the findings that they go into."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from ..model.setup import Setup
from . import series
from .estimate import Estimate
from .jackknife import Ensemble, Formula
from .labelled import Deferred, Labelled
from .observable import Observable, RunFormula
from .support import Support
from .tallies import Tallies

# The user's resampling: from a tally and the `group_counts` of its rows, it makes the tally on
# which the estimates are based.
Resampling = Callable[[np.ndarray, np.ndarray | None], np.ndarray]


@dataclass
class Findings:
    """The estimates, coordinates and warnings of one run, or of one point of a sweep."""

    coordinates: dict[str, Labelled] = field(default_factory=dict)
    averages: dict[str, Labelled] = field(default_factory=dict)
    replicas: dict[str, Labelled] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def put(
        self, name: str, estimate: Estimate, dims: tuple[str, ...], long_name: str, units: str
    ) -> None:
        self.averages[name] = Labelled(dims, estimate.value, long_name, units)
        error = f"standard error of {long_name}"
        self.averages[f"{name}_sem"] = Labelled(dims, estimate.sem, error, units)

    def estimate(self, name: str) -> Estimate:
        return Estimate(self.averages[name].values, self.averages[f"{name}_sem"].values)

    def give_way(self, names: Iterable[str]) -> list[str]:
        """Drops all that has one of these names or lies along it. Returns the estimates among that.

        Letter case makes no difference, since it makes none to some file systems.
        """
        taken = {name.lower() for name in names}

        def clashes(name: str, column: Labelled) -> bool:
            stem = name.removesuffix("_sem")
            return not taken.isdisjoint((stem, f"{stem}_sem", *column.dims))

        lost = [name for name in self.averages if clashes(name, self.averages[name])]
        for table in (self.coordinates, self.averages, self.replicas):
            for name in [name for name in table if clashes(name, table[name])]:
                del table[name]
        return [name for name in lost if not name.endswith("_sem")]


@dataclass
class Estimator:
    """Applies observables to the sums of one of a job's `runs`."""

    run: Setup
    runs: Sequence[Setup]
    holds_anywhere: Callable[[Callable[[Setup], bool]], bool]
    keeps_replicas: bool
    resample: Resampling | None
    found: Findings = field(default_factory=Findings)

    def wanted(self, observables: Iterable[Observable]) -> list[Observable]:
        """Each run gets every variable that any of the runs calls for."""
        return [one for one in observables if self.holds_anywhere(one.when)]

    def ensemble_of(self, sums: dict[str, np.ndarray]) -> Ensemble:
        counts = self.run.group_counts
        if self.resample:
            return Ensemble({name: self.resample(tally, counts) for name, tally in sums.items()})
        return Ensemble(sums, counts)

    def apply(
        self, observables: Sequence[Observable], ensemble: Ensemble, support: Support | None = None
    ) -> None:
        if support and self.resample:  # then the rows are averages too, not a replica's own values
            observables = [*map(support.withholding, observables)]
        formulas = [_bound(observable.formula, self.run) for observable in observables]
        estimates = ensemble.estimates(formulas) if formulas else []
        for one, formula, estimate in zip(observables, formulas, estimates, strict=True):
            shown = support.judged(one.name, estimate, one.dims, one.basis) if support else estimate
            self.found.put(one.name, shown, one.dims, one.long_name, one.units)
            if self.keeps_replicas:
                rows = partial(ensemble.by_replica, formula)
                shape = (ensemble.size, *estimate.value.shape)
                values = rows() if ensemble.is_small else Deferred(shape, rows)
                dims = ("replica", *one.dims)
                self.found.replicas[one.name] = Labelled(dims, values, one.long_name, one.units)


def _bound(formula: RunFormula, run: Setup) -> Formula:
    return lambda sums: formula(sums, run)


class Evidence:
    """One run's sums. `derive` adds those that follow from the config and the counts of samples."""

    def __init__(
        self,
        estimator: Estimator,
        tallies: Tallies,
        rows: np.ndarray,
        derive: Callable[["Evidence", np.ndarray], dict[str, np.ndarray]],
    ) -> None:
        self.estimator, self.tallies, self.rows, self._derive = estimator, tallies, rows, derive
        self.run, self.runs, self.found = estimator.run, estimator.runs, estimator.found
        self.once = cache(lambda function: function(estimator.run))
        sums = tallies.totals(rows)
        sums |= derive(self, sums["samples"])
        self.ensemble, self.support = estimator.ensemble_of(sums), Support(self.run, sums)
        # For choices, such as a window or an order, which a user's jackknife must not vary.
        self.as_measured = Ensemble(sums, self.run.group_counts)

    def observe(self, observables: Sequence[Observable]) -> None:
        self.estimator.apply(observables, self.ensemble, self.support)

    def observe_over_time(self, observables: Sequence[Observable]) -> None:
        frames = self.tallies.split_frames(series.centred_frames(self.run, self.tallies, self.rows))
        frames |= self._derive(self, frames["samples"])
        self.support.add_frames(frames)
        over_time = [observable.over_time() for observable in observables]
        self.estimator.apply(over_time, self.estimator.ensemble_of(frames), self.support)
