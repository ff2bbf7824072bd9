"""Applies the observables to the tallies of one run."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..estimation.estimate import Estimate
from ..plan.plan import Plan
from ..plan.run import Run
from . import channels, checks, exponents, profiles, series, stays, undefined
from .coordinates import DISC_PROPERTIES, Column, coordinates_of, transport_coordinates
from .distributions import DISTRIBUTIONS, boltzmann_chi2
from .jackknife import Ensemble, Formula
from .maps import MAPS
from .observable import Catalogue, Observable, RunFormula
from .profiles import PROFILES
from .ragged import Deferred
from .readout import Readout
from .support import Support
from .transport import TRANSPORT

# The user's resampling: from a tally and the `Run.group_counts` of its rows, it makes the tally on
# which the estimates are based.
Resampling = Callable[[np.ndarray, np.ndarray | None], np.ndarray]

_TIME = Observable("measured_time", (), "measured time per replica", "time", profiles.measured_time)
_COLLISIONS = Observable(
    "collisions",
    (),
    "disc collisions in the measured time",
    "1",
    lambda sums, run: sums("collisions"),
)
_CHI2 = ("x",), "χ² per degree of freedom of the Boltzmann fit", "1"


class ByReplica(NamedTuple):
    """One run's part of a per-replica variable."""

    dims: tuple[str, ...]
    values: np.ndarray | Deferred
    long_name: str
    units: str


@dataclasses.dataclass
class Findings:
    """The estimates, coordinates and warnings of one run, or of one point of a sweep."""

    keeps_replicas: bool
    coordinates: dict[str, Column]
    averages: dict[str, Column] = dataclasses.field(default_factory=dict)
    replicas: dict[str, ByReplica] = dataclasses.field(default_factory=dict)
    warnings: list[str | None] = dataclasses.field(default_factory=list)

    def put(
        self, name: str, estimate: Estimate, dims: tuple[str, ...], long_name: str, units: str
    ) -> None:
        self.averages[name] = Column(dims, estimate.value, long_name, units)
        error = f"standard error of {long_name}"
        self.averages[f"{name}_sem"] = Column(dims, estimate.sem, error, units)

    def observe(
        self,
        observables: Sequence[Observable],
        ensemble: Ensemble,
        run: Run,
        support: Support | None = None,
    ) -> None:
        if not observables:
            return
        formulas = [_bound(observable.formula, run) for observable in observables]
        for one, formula, estimate in zip(
            observables, formulas, ensemble.estimates(formulas), strict=True
        ):
            shown = support.judged(one.name, estimate, one.dims, one.basis) if support else estimate
            self.put(one.name, shown, one.dims, one.long_name, one.units)
            if self.keeps_replicas:
                rows = partial(ensemble.by_replica, formula)
                shape = (ensemble.size, *estimate.value.shape)
                values = rows() if ensemble.is_small else Deferred(shape, rows)
                dims = ("replica", *one.dims)
                self.replicas[one.name] = ByReplica(dims, values, one.long_name, one.units)


def _bound(formula: RunFormula, run: Run) -> Formula:
    return lambda sums: formula(sums, run)


def _over_time(observable: Observable) -> Observable:
    return observable._replace(name=f"{observable.name}_series", dims=("time", *observable.dims))


def _sums(run: Run, rows: np.ndarray) -> dict[str, np.ndarray]:
    tallies = run.tallies
    whole_run = {name: tallies.view(rows, name) for name in tallies.results}
    return whole_run | tallies.split_frames(tallies.measured_frames(rows).sum(axis=1))


def _paired(runs: Sequence[Run], sums: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The sums of the two drives of `gradient`, stacked replica by replica.

    Formulas take the first run's step for both, so the counts of samples are rescaled to it.
    """
    samples = [
        own["samples"] * (run.step / runs[0].step) for run, own in zip(runs, sums, strict=True)
    ]
    transported = [own["transport"] for own in sums]
    return {"samples": np.stack(samples, axis=1), "transport": np.stack(transported, axis=1)}


def _channels(run: Run, measures: dict[str, np.ndarray]) -> dict[str, ByReplica]:
    """The discs that each replica has drawn, and the slab areas that weight its profiles."""

    def drawn(name: str, rows: slice) -> np.ndarray:
        return getattr(run.discs_in(range(run.replicas)[rows]), name)

    shape = run.replicas, run.geometry.discs
    areas = channels.own_slab_areas(run, measures)
    return {"slab_area": ByReplica(("replica", "x"), areas, "free area", "length^2")} | {
        f"disc_{name}": ByReplica(
            ("replica", "disc"), Deferred(shape, partial(drawn, name)), *DISC_PROPERTIES[name]
        )
        for name in DISC_PROPERTIES
    }


class Estimator:
    """Estimates a plan's results. Each run gets every variable that any of the runs calls for."""

    def __init__(self, plan: Plan, keeps_replicas: bool, resample: Resampling | None) -> None:
        self._resample = resample
        self._runs = plan.runs
        self._keeps_replicas = keeps_replicas
        self._profiles = self._wanted(PROFILES)
        self._timeless = self._wanted(DISTRIBUTIONS) + self._wanted(MAPS)
        self._transport = self._wanted(TRANSPORT)

    def _wanted(self, catalogue: Catalogue) -> list[Observable]:
        return [one for one in catalogue.observables if any(map(one.when, self._runs))]

    def _ensemble(self, run: Run, sums: dict[str, np.ndarray]) -> Ensemble:
        counts = run.group_counts
        if self._resample:
            return Ensemble({name: self._resample(tally, counts) for name, tally in sums.items()})
        return Ensemble(sums, counts)

    def _readouts(self, run: Run, sums: dict[str, np.ndarray]) -> Iterator[Readout]:
        """Yields the readouts of tracers and tangent vectors.

        They come from the sums before resampling, so a user's jackknife varies no window or order.
        """
        ensemble = Ensemble(sums, run.group_counts)
        if run.tracing.probes:
            from . import spreading  # SciPy is slow to import

            yield spreading.read(run, ensemble)
        if run.tracing.follows_stays:
            own = stays.unseen_stays, stays.range_beyond_the_run
            yield Readout(stays.observables(run), {}, [check(run, ensemble) for check in own])
        if run.tangent_space.vectors:
            yield exponents.read(run, ensemble, self._runs)

    def of_run(self, run: Run, rows: np.ndarray) -> Findings:
        found = Findings(self._keeps_replicas, coordinates_of(run))
        sums, measures = _sums(run, rows), channels.measures_of(run)
        sums |= stays.as_tallies(run, sums["samples"])
        tallies = sums | channels.as_tallies(measures, sums["samples"])
        ensemble, support = self._ensemble(run, tallies), Support(run, tallies)
        observables = [*self._profiles, _COLLISIONS, _TIME, *self._timeless]
        if self._resample:  # then the rows are averages too, and not a replica's own values
            observables = [*map(support.withholding, observables)]
        found.observe(observables, ensemble, run, support)
        for name in ("collisions", "collisions_sem"):  # a total, not a mean
            mean = found.averages[name]
            found.averages[name] = mean._replace(values=np.rint(mean.values * run.replicas))
        for readout in self._readouts(run, sums):
            found.observe(readout.observables, ensemble, run, support)
            found.coordinates |= readout.coordinates
            found.warnings += readout.warnings
        if "energy" in run.histograms:
            chi2 = support.judged("boltzmann_chi2", boltzmann_chi2(ensemble, run), ("x",))
            found.put("boltzmann_chi2", chi2, *_CHI2)
            found.warnings.append(undefined.boltzmann_fit(found.averages, ensemble.size))
        if run.config.measure.frames:
            frames = run.tallies.split_frames(series.centred_frames(run, rows))
            frames |= channels.as_tallies(measures, frames["samples"])
            support.add_frames(frames)
            over_time = [*map(_over_time, self._profiles)]
            found.observe(over_time, self._ensemble(run, frames), run, support)
        if self._keeps_replicas and run.config.disorder.is_given and not self._resample:
            found.replicas |= _channels(run, measures)
        found.warnings += [
            checks.gaps(run, ensemble),
            *support.warnings(found.averages, found.coordinates),
            checks.few_replicas(run, ensemble),
            checks.drift(run, series.frames_of(run, rows), len(self._runs)),
            checks.coarse_series(run, rows, len(self._runs)),
            checks.clipped_histograms(run, ensemble),
            checks.first_flights(run, ensemble),
        ]
        return found

    def of_transport(self, runs: Sequence[Run], rows: Sequence[np.ndarray]) -> Findings:
        """The transport coefficients at one point of a sweep, from its one or two runs."""
        run, sums = runs[0], [_sums(run, own) for run, own in zip(runs, rows, strict=True)]
        warnings: list[str] = []
        if run.method == "gradient":
            tallies, window = _paired(runs, sums), None
            fitted = int(np.count_nonzero(tallies["samples"], axis=0).min())
        else:
            from .equilibrium.reading import read_matrix  # SciPy is slow to import

            tallies, window, warnings = read_matrix(run, sums[0])
            fitted = int(np.count_nonzero(tallies["present"] * sums[0]["samples"]))
            warnings += checks.few_in_fit(run, fitted, int(np.count_nonzero(sums[0]["samples"])))
        found = Findings(self._keeps_replicas, transport_coordinates(run, window))
        found.observe(self._transport, self._ensemble(run, tallies), run)
        kappa = Estimate(*(found.averages[name].values for name in ("kappa", "kappa_sem")))
        found.warnings.append(undefined.coefficients(run, found.averages, fitted))
        found.warnings += [*warnings, checks.disorder_in_series(run, kappa)]
        if run.method == "gradient":
            found.warnings += checks.gradient_biases(run, kappa)
        return found
