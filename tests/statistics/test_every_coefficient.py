"""Every variable of `onsager`, and its error, against a calculation from the event logs."""

import math

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.measures.transport.coefficients import TRANSPORT
from tests.support.exact import REPLICAS, assert_holds, config_of, jackknifed
from tests.support.replay import Replay
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    closed,
    config,
    reservoir,
    run,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def coefficients(matrix, temperature, density, mu_over_t):
    """Each from what it means: the state with no particle current under a unit ∇T."""
    thermal = -1 / temperature**2
    chemical = -matrix[0, 1] * thermal / matrix[0, 0]  # −∇(μ/T)
    kappa = -(matrix[1, 0] * chemical + matrix[1, 1] * thermal)
    seebeck = temperature * chemical - mu_over_t
    carried = matrix[1, 0] / matrix[0, 0] / temperature  # J_u/(T·J_ρ) where only μ/T varies
    zt = seebeck * (carried - mu_over_t) * matrix[0, 0] / kappa
    per_length = density * FREE_AREA_PER_DISC
    return {
        "onsager": matrix,
        "onsager_reduced": matrix / per_length / temperature ** np.array([[0.5, 1.5], [1.5, 2.5]]),
        "kappa": kappa,
        "lorenz_number": kappa / matrix[0, 0],
        "heat_of_transport": carried,
        "thermopower": temperature * chemical - math.log(density / temperature),
        "zt": zt,
        "best_efficiency": seebeck / (carried - mu_over_t) * (1 - 2 / (1 + np.sqrt(1 + zt))),
        "diffusion": matrix[0, 0] / per_length,
        "reciprocity_defect": (matrix[0, 1] - matrix[1, 0]) / np.mean([matrix[0, 1], matrix[1, 0]]),
    }


def test_gradients_in_a_magnetic_field():
    steps = {"onsager__temperature_step": 0.8, "onsager__density_step": -0.9}
    more = {"field__magnetic": 8, "onsager__mu_over_t": -2, "run__warmup": 2, "run__step": 0.25}
    settings = config(reservoir(120, 3), discs=2, replicas=REPLICAS, time=10, **steps, **more)
    data = run(settings, method="gradient")
    samples = []
    for replica in range(REPLICAS):
        replays = [Replay(data, config_of(data, n), replica, n) for n in range(2)]
        samples.append([sum(one.carried(n)[0] for n in range(one.steps)) for one in replays])
    # By drive, from the baths' differences, to first order about the mean state.
    heat, crowd = (
        np.diff(data[f"bath_{name}"].values)[:, 0] for name in ("temperature", "density")
    )
    forces = np.stack([heat / 120 - crowd / 3, -heat / 120**2]) / 2

    def formulas(samples):
        matrix = np.mean(samples, axis=0).T / (10 * 2) @ np.linalg.inv(forces)
        return coefficients(matrix.real, 120, 3, -2) | {"onsager_transverse": matrix.imag}

    expected = jackknifed(formulas, samples)
    assert_holds(data, expected)
    others = {"onsager_tail", "kappa_logarithm"}
    assert {one.name for one in TRANSPORT.observables} - set(expected) == others


RING = {"replicas": REPLICAS, "time": 16, "run__step": 0.125, "onsager__ensemble": "isolated"}
RING_STATE = 150, 12 / (8 * FREE_AREA_PER_DISC), 0


def ring_currents(data, phase=lambda x: 1.0):
    """By replica, step, and particles or energy."""
    replays = (Replay(data, config_of(data), n) for n in range(REPLICAS))
    return [np.array([one.carried(n, phase)[0].real for n in range(one.steps)]) for one in replays]


def assert_ring_holds(data, name, curves, fit):
    def formulas(curves):
        curve = np.mean(curves, axis=0)
        return {name: curve} | coefficients(fit(curve), *RING_STATE)

    assert_holds(data, jackknifed(formulas, curves), may_vanish="reciprocity_defect")


def slope_within(data):
    inside = ((data["fit_low"] <= data["lag"]) & (data["lag"] <= data["fit_high"])).values
    lags = data["lag"].values[inside]
    return lambda curve: np.polyfit(lags, curve[inside].reshape(-1, 4), 1)[0].reshape(2, 2)


def test_helfand_moments_in_the_user_s_window():
    data = run(closed(onsager__window=[0.5, 1], **RING), method="helfand")
    np.testing.assert_array_equal(data["lag"], np.arange(1, 9) / 8)
    assert (data["fit_low"], data["fit_high"]) == (0.5, 1)

    def moments(currents):
        apart = [currents[n:].T @ currents[: len(currents) - n] / (128 - n) for n in range(8)]
        apart = np.array([(one + one.T) / 2 for one in apart])
        steps = (np.arange(lag) for lag in range(1, 9))
        return [apart[abs(n[:, np.newaxis] - n)].sum(axis=(0, 1)) / (2 * 8) for n in steps]

    assert_ring_holds(
        data, "helfand_moment", list(map(moments, ring_currents(data))), slope_within(data)
    )


def test_helfand_moments_over_decades():
    data = run(closed(**RING), method="helfand")
    lags = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]
    np.testing.assert_array_equal(data["lag"], np.array(lags) / 8)

    def moments(currents):
        def square(lag, stride):
            looks = np.cumsum(currents, axis=0)[::stride]
            change = looks[lag // stride :] - looks[: len(looks) - lag // stride]
            return change.T @ change / len(change) / (2 * 8)

        strides = [max(2 ** math.ceil(math.log2(lag / 4)), 1) for lag in lags]
        pairs = zip(lags, [0, *lags], strides, strict=False)
        return np.cumsum([square(lag, n) - square(last, n) for lag, last, n in pairs], axis=0)

    assert_ring_holds(
        data, "helfand_moment", list(map(moments, ring_currents(data))), slope_within(data)
    )


@pytest.mark.thorough
@pytest.mark.parametrize("plateau", [[3, 9], None])
def test_spectra_from_the_currents_themselves(plateau):
    data = run(
        closed(
            **RING
            | {"time": 10 if plateau else 40, "onsager__modes": [2, 0], "onsager__plateau": plateau}
        ),
        method="green-kubo",
    )

    def power(currents, frequency):
        steps = round(4 * 2 * math.pi / frequency * 8)
        segments = currents[1 : 1 + (len(currents) - 1) // steps * steps].reshape(-1, steps, 2)
        window = np.hanning(steps + 1)[:-1]
        parts = window * np.exp(1j * frequency * np.arange(steps) / 8) @ segments
        return (parts.T @ parts.conj()).real / len(parts) / (2 * 8 * window @ window / 8)

    spectra = np.zeros((REPLICAS, 2, data.sizes["frequency"], 2, 2))
    for row, mode in enumerate((2, 0)):
        for wave in (np.cos, np.sin)[: 1 + bool(mode)]:
            currents = ring_currents(data, lambda x, k=2 * np.pi * mode / 8, f=wave: f(k * x))
            spectra[:, row] += [[power(c, w) for w in data["frequency"].values] for c in currents]
    weights = data["plateau_weight"].values
    assert weights.min() == 0
    assert weights.sum() == pytest.approx(1)
    assert_ring_holds(data, "spectrum", list(spectra), lambda s: np.tensordot(weights, s, 2))


@pytest.mark.parametrize(
    ("method", "curve", "weight"),
    [("helfand", "helfand_moment", "slope_weight"), ("green-kubo", "spectrum", "plateau_weight")],
)
def test_the_tail_is_what_the_bulk_s_fit_loses(store, method, curve, weight):
    """tests/model/test_bulk.py holds that loss to the physics."""
    data = run(closed(replicas=40, time=60), store, method=method)
    own = gpu_lorentz.load(store, "replicas")
    fits = (own[curve] * own[weight]).sum(own[weight].dims).values

    def formulas(samples):
        fit, matrix = np.mean(samples, axis=0)
        return {"onsager_tail": fit - matrix} | coefficients(matrix, *RING_STATE)

    expected = jackknifed(formulas, list(zip(fits, own["onsager"].values, strict=True)))
    assert_holds(data, expected, may_vanish="reciprocity_defect")
    value, sem = gpu_lorentz.jackknife(store, lambda averages: averages["kappa"])
    assert_holds(data, {"kappa": value.item(), "kappa_sem": sem.item()})
