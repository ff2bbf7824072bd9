"""The length of a flight's path."""

import numpy as np
import pytest

from tests.support.probe import probe
from tests.support.slow_flight import mp

BODY = """
  FlightParams<double> params{};
  params.force = in[0], params.magnetic = in[1];
  set_mass(params, 2.0);
  out[0] = path_length<double>(params, {in[2], in[3]}, in[4]);"""


def exact_length(electric, magnetic, vx, vy, time):
    """The integral is split wherever the speed has a minimum, which can be a kink."""
    push, turning, start = electric / 2, magnetic / 2, mp.mpc(vx, vy)
    if not turning:
        kinks = [-vx / push] if push else []
        return mp.quad(
            lambda t: abs(start + push * t), [0, *(t for t in kinks if 0 < t < time), time]
        )
    drift = push / (1j * turning)
    phase = float(mp.arg(start - drift) - mp.arg(drift))
    kinks = sorted((phase + np.pi * np.arange(-40, 40)) / turning)
    speed = lambda t: abs(drift + (start - drift) * mp.expj(-turning * t))  # noqa: E731
    return mp.quad(speed, [0, *(t for t in kinks if 0 < t < time), time])


@pytest.mark.parametrize(("electric", "magnetic"), [(0, 3), (-4, 0), (4, 3), (0.1, -20)])
def test_against_an_exact_integral(electric, magnetic):
    random = np.random.default_rng(3)
    flights = [*zip(*random.normal(0, 1, (2, 12)), random.uniform(0, 3, 12), strict=True)]
    flights += [(1.0, 0.0, 2.0), (0.0, 0.0, 1.0), (1.0, 1e-3, 1.0), (1.0, 1.0, 0.0)]  # standstills
    ours = probe("physics/path.h", BODY, electric, magnetic, *np.array(flights).T)
    with mp.workdps(20):
        exact = [float(exact_length(electric, magnetic, *flight)) for flight in flights]
    np.testing.assert_allclose(ours, exact, rtol=1e-5)
