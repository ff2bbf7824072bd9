"""The size that a warning gives for exponents of zero is the size at which they come out."""

import re

import pytest

import gpu_lorentz
from tests.support.setups import assert_estimate, closed, warnings_of
from tests.support.stores import quietly


@pytest.mark.parametrize(("warmup", "time"), [(2000, 2000), (200, 2000), (30, 4000)])
def test_the_two_zeros_of_one_particle(warmup, time):
    """Shifts in time and in energy neither grow nor shrink exponentially."""
    alone = {"particles": 1, "temperature": 0.5, "channel__eta": 0, "gas__start": "unpinned"}
    settings = closed(discs=4, replicas=32, time=time, run__warmup=warmup, **alone)
    data = quietly(gpu_lorentz.lyapunov, settings, progress=False)
    told = float(re.search(r"up to ±([\d.e-]+\d)", str(warnings_of(data)))[1])
    rounding = 0.015 * told  # the warning has two digits
    zeros = data.isel(exponent=[1, 2])
    assert_estimate(zeros, "lyapunov", [told, -told], error_below=0.02 * told, uncertainty=rounding)
