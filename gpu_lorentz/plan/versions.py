"""Runs that began under an earlier version of the plan, whose rules they keep."""

from dataclasses import replace

from ..version import PLAN_VERSION
from .point import point_of
from .run import Run


def _beginning(run: Run) -> list[bytes]:
    """All that a backend is given of the run's first replica."""
    first_sums = run.first_sums(run.discs_in(range(1)))
    return [array.tobytes() for array in (point_of(run), *first_sums.values())]


def in_todays_version(run: Run) -> Run:
    """The run under the current version if that changes nothing for it, else as it is."""
    if run.plan_version == PLAN_VERSION or (run.plan_version == 1 and run.method):
        return run
    today = replace(run, plan_version=PLAN_VERSION)
    return today if _beginning(today) == _beginning(run) else run
