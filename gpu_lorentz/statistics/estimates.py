"""Lets each measurement make its estimates from the sums of a plan's runs."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..estimation.evidence import Estimator, Evidence, Findings, Resampling
from ..measures.measurement import Measurement
from ..measures.transport.transport import Transport
from ..plan.plan import Plan
from ..plan.run import Run


def _estimate(evidence: Evidence, measurements: Sequence[Measurement]) -> None:
    run, found, over_time = evidence.run, evidence.found, []
    for measurement in measurements:
        found.coordinates |= measurement.coordinates(run)
        evidence.observe(observables := evidence.estimator.wanted(measurement.observables_of(run)))
        over_time += [one for one in observables if one.has_series]
    for measurement in measurements:
        found.warnings += filter(None, measurement.read(evidence))
    if run.config.measure.frames and over_time:
        evidence.observe_over_time(over_time)


def _give_way(found: Findings, run: Run) -> None:
    if lost := found.give_way(name for one in run.measurements for name in one.users_names(run)):
        found.warnings.append(
            f"These variables are left out, since a formula takes a name that they need: "
            f"{', '.join(lost)}. To have them, rename the formula."
        )


class Estimation:
    def __init__(self, plan: Plan, keeps_replicas: bool, resample: Resampling | None) -> None:
        holds_anywhere = cache(lambda when: any(map(when, plan.runs)))
        self._settings = plan.runs, holds_anywhere, keeps_replicas, resample

    def of_run(self, run: Run, rows: np.ndarray) -> Findings:
        estimator, measurements = Estimator(run, *self._settings), run.measurements

        def derive(evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
            derived = (one.derived_sums(evidence, samples) for one in measurements)
            return {name: values for own in derived for name, values in own.items()}

        evidence, found = Evidence(estimator, run.tallies, rows, derive), estimator.found
        users = [one for one in measurements if one.users_names(run)]
        _estimate(evidence, [one for one in measurements if one not in users])
        coordinates = dict(found.coordinates)
        _give_way(found, run)
        _estimate(evidence, users)
        found.warnings += evidence.support.warnings(coordinates)
        return found

    def of_point(
        self, method: Transport, runs: Sequence[Run], rows: Sequence[np.ndarray]
    ) -> Findings:
        """What a method finds at one point of a sweep, from its runs."""
        estimator = Estimator(runs[0], *self._settings)
        totals = [(run, run.tallies.totals(own)) for run, own in zip(runs, rows, strict=True)]
        estimator.found.warnings += filter(None, method.read_point(estimator, totals))
        _give_way(estimator.found, runs[0])
        return estimator.found
