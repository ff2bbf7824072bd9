"""Runs that began under an earlier version of the plan, whose rules they keep."""

from dataclasses import replace

from ..version import PLAN_VERSION
from .point import point_of
from .run import Run
from .tangents import has_biased_exponents


def in_todays_version(run: Run) -> Run:
    """The run under the current version if that changes nothing for it, else as it is."""
    today = replace(run, plan_version=PLAN_VERSION)
    if run.plan_version == 1 and (
        run.method or point_of(today).tobytes() != point_of(run).tobytes()
    ):
        return run
    return run if has_biased_exponents(run.config, run.plan_version) else today
