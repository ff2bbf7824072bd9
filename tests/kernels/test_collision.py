"""The collision rule, in the kernel and in the reference."""

import numpy as np
import pytest

from gpu_lorentz.backends.reference import rules
from gpu_lorentz.plan.point import point_of
from tests.support.probe import probe
from tests.support.setups import config
from tests.support.states import run_of

COUNT = 2000


def in_kernel(mass, normal, velocity, eta, spin):
    body = """
      FlightParams<double> params{};
      params.mass = in[0];
      Vec2<double> velocity{in[3], in[4]};
      double spin = in[6];
      collide(params, {in[1], in[2]}, in[5], velocity, spin);
      out[0] = velocity.x, out[1] = velocity.y, out[2] = spin;"""
    columns = (mass, normal.real, normal.imag, velocity.real, velocity.imag, eta, spin)
    vx, vy, spin = probe("physics/collision.h", body, *columns, outputs=3)
    return vx + 1j * vy, spin


def in_reference(*columns):
    point = point_of(run_of(config()))[()]
    after = [rules.collide(point, *row) for row in zip(*columns, strict=True)]
    return tuple(map(np.array, zip(*after, strict=True)))


@pytest.fixture(params=[in_kernel, in_reference])
def collide(request):
    return request.param


@pytest.fixture
def contacts():
    random = np.random.default_rng(3)
    normal = np.exp(2j * np.pi * random.random(COUNT))
    velocity = normal * (-random.rayleigh(size=COUNT) + 1j * random.normal(size=COUNT))
    eta = np.exp(random.uniform(-7, 7, COUNT)) * (np.arange(COUNT) % 10 > 0)
    return random.choice([1, 0.2, 5], COUNT), normal, velocity, eta, random.normal(size=COUNT)


def test_it_follows_the_formula_of_the_model(collide):
    one = np.ones(1)
    velocity, spin = collide(one, 1j * one, (-5 - 2j) * one, 3 * one, one)
    # v_n = -2, v_t = 5 and the slip is 4.
    assert (velocity[0], spin[0]) == pytest.approx((1 + 2j, 3))


def test_it_conserves_energy_and_angular_momentum(collide, contacts):
    mass, normal, before, eta, spin_before = contacts
    after, spin = collide(*contacts)
    np.testing.assert_allclose(
        mass * abs(after) ** 2 + eta * spin**2,
        mass * abs(before) ** 2 + eta * spin_before**2,
        rtol=1e-13,
    )
    np.testing.assert_allclose(
        mass * ((after - before) / normal).imag, eta * (spin_before - spin), atol=1e-12
    )


def test_it_undoes_itself_in_reverse(collide, contacts):
    mass, normal, before, eta, spin_before = contacts
    after, spin = collide(*contacts)
    back, spin_back = collide(mass, normal, -after, eta, -spin)
    np.testing.assert_allclose(-back, before, atol=1e-13)
    np.testing.assert_allclose(-spin_back, spin_before, atol=1e-13)
