"""Applies the observables to the tallies of one run."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from ..plan.plan import Plan
from ..plan.run import Run
from . import doubts, profiles
from .coordinates import Column, frames_used
from .distributions import DISTRIBUTIONS, boltzmann_chi2
from .jackknife import Ensemble, Estimate, Formula
from .observable import Catalogue, Observable, RunFormula
from .profiles import PROFILES
from .transport import TRANSPORT

_TIME = Observable("measured_time", (), "measured time per replica", "time", profiles.measured_time)
_COLLISIONS = Observable(
    "collisions",
    (),
    "disc collisions in the measured time",
    "1",
    lambda sums, run: sums("collisions"),
)
_CHI2 = ("x",), "χ² per degree of freedom of the Boltzmann fit", "1"


@dataclasses.dataclass
class Findings:
    """Of one run or one point of a sweep."""

    keeps_replicas: bool
    averages: dict[str, Column] = dataclasses.field(default_factory=dict)
    replicas: dict[str, Column] = dataclasses.field(default_factory=dict)
    doubts: list[str | None] = dataclasses.field(default_factory=list)

    def put(
        self, name: str, estimate: Estimate, dims: tuple[str, ...], long_name: str, units: str
    ) -> None:
        self.averages[name] = Column(dims, estimate.value, long_name, units)
        error = f"standard error of {long_name}"
        self.averages[f"{name}_sem"] = Column(dims, estimate.sem, error, units)

    def observe(self, observables: Iterable[Observable], ensemble: Ensemble, run: Run) -> None:
        for name, dims, long_name, units, formula, _ in observables:
            bound = _bound(formula, run)
            self.put(name, ensemble.estimate(bound), dims, long_name, units)
            if self.keeps_replicas:
                values = ensemble.by_replica(bound)
                self.replicas[name] = Column(("replica", *dims), values, long_name, units)


def _bound(formula: RunFormula, run: Run) -> Formula:
    return lambda sums: formula(sums, run)


def _over_time(observable: Observable) -> Observable:
    return observable._replace(name=f"{observable.name}_series", dims=("time", *observable.dims))


def _sums(run: Run, rows: np.ndarray) -> dict[str, np.ndarray]:
    tallies = run.tallies
    whole_run = {name: tallies.view(rows, name) for name in tallies.results}
    return whole_run | tallies.split_frames(tallies.measured_frames(rows).sum(axis=1))


class Estimator:
    """Every run of a plan gets the same variables: those that any of its runs calls for."""

    def __init__(self, plan: Plan, keeps_replicas: bool) -> None:
        self._runs = plan.runs
        self._keeps_replicas = keeps_replicas
        self._profiles = self._wanted(PROFILES)
        self._distributions = self._wanted(DISTRIBUTIONS)
        self._transport = self._wanted(TRANSPORT)

    def _wanted(self, catalogue: Catalogue) -> list[Observable]:
        return [one for one in catalogue.observables if any(map(one.when, self._runs))]

    def of_run(self, run: Run, rows: np.ndarray) -> Findings:
        found, ensemble = Findings(self._keeps_replicas), Ensemble(_sums(run, rows))
        found.observe([*self._profiles, _COLLISIONS, _TIME, *self._distributions], ensemble, run)
        for name in ("collisions", "collisions_sem"):  # a total, not a mean
            mean = found.averages[name]
            found.averages[name] = mean._replace(values=np.rint(mean.values * run.replicas))
        if "energy" in run.histograms:
            found.put("boltzmann_chi2", boltzmann_chi2(ensemble, run), *_CHI2)
        frames = run.tallies.measured_frames(rows)[:, : frames_used(run)]
        if run.config.measure.frames:
            series = Ensemble(run.tallies.split_frames(frames))
            found.observe(map(_over_time, self._profiles), series, run)
        found.doubts += [doubts.gaps(run, ensemble), doubts.drift(run, frames, len(self._runs))]
        return found

    def of_transport(self, runs: Sequence[Run], rows: Sequence[np.ndarray]) -> Findings:
        """From the one or two runs of a point. Two are paired replica by replica."""
        found = Findings(self._keeps_replicas)
        sums = [_sums(run, own) for run, own in zip(runs, rows, strict=True)]
        if len(runs) > 1:
            # In units of the first run's step, which the formulas multiply by.
            for run, own in zip(runs, sums, strict=True):
                own["samples"] = own["samples"] * (run.step / runs[0].step)
            names = ("samples", "transport")
            sums = [{name: np.stack([own[name] for own in sums], axis=1) for name in names}]
        ensemble = Ensemble(sums[0])
        found.observe(self._transport, ensemble, runs[0])
        if runs[0].method == "helfand":
            found.doubts.append(doubts.unsettled_slope(runs[0], ensemble, len(self._runs)))
        return found
