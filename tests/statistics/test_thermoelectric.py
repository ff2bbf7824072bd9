"""What follows from a matrix that is not symmetric, or not even possible."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gpu_lorentz
from tests.support.setups import closed, config, reservoir, run, warnings_of

# A magnetic field, and no mirror symmetry.
LOPSIDED = {
    "channel__radius": [1, 0.5, 1, 0.5, 0.5, 1],
    "channel__eta": [1, 0, 1, 1, 0, 1],
    "field__magnetic": 12,
}


@pytest.mark.parametrize("mu_over_t", [0, 4])
@pytest.mark.thorough
def test_each_coefficient_is_what_it_is_defined_as(mu_over_t):
    keys = {"discs": 6, "replicas": 64, "time": 200, "onsager__mu_over_t": mu_over_t} | LOPSIDED
    data = run(config(reservoir(150, 0.57), **keys), method="gradient")
    assert abs(data["reciprocity_defect"]) > 0.005  # far beyond the tolerances below
    uniform = data.sel(drive="chemical")
    carried = uniform["energy_current"] / uniform["particle_current"] / 150
    assert data["heat_of_transport"].item() == pytest.approx(carried.item(), rel=1e-9)

    def currents(slope_of_mu):
        """Under ∇T = −1, with the slope of μ/T that follows from that of the absolute μ."""
        forces = -(slope_of_mu + mu_over_t) / 150, 1 / 150**2
        return data["onsager"].values @ forces

    def efficiency(slope_of_mu):
        particles, energy = currents(slope_of_mu)
        return particles * slope_of_mu / (energy - mu_over_t * 150 * particles) * 150

    stalled = currents(0)[0] / (currents(0) - currents(1))[0]
    best = minimize_scalar(lambda s: -efficiency(s * stalled), bounds=(0, 1), method="bounded")
    assert data["best_efficiency"].item() == pytest.approx(-best.fun, rel=1e-7)
    seebeck = data["thermopower"] + np.log(0.57 / 150) - mu_over_t
    assert seebeck.item() == pytest.approx(stalled)
    # ZT is the share by which a short circuit raises the conduction of heat.
    short, open_ = (currents(s) @ (-mu_over_t * 150, 1) for s in (0, stalled))
    assert data["zt"].item() == pytest.approx(short / open_ - 1)


def test_every_undefined_or_impossible_coefficient_is_named():
    """Runs so short that noise gives the matrix any sign."""
    kinds = set()
    for seed in range(16):
        sizes = {"replicas": 8, "time": 1, "run__warmup": 0, "run__seed": seed}
        data = run(config(discs=4, **sizes), method="gradient")
        told = "".join(text for text in warnings_of(data) if "Raise run.time or" in text)
        lost = [name for name, one in data.data_vars.items() if not np.isfinite(one).all()]
        lost = [
            name for name in lost if name.removesuffix("_sem") not in lost or "_sem" not in name
        ]
        listed = told.partition("These are undefined: ")[2].rstrip(".")
        assert listed == ", ".join(lost)
        flows, conducts = data["onsager"][0, 0].item() > 0, data["kappa"].item() > 0
        assert told.startswith("ℒ_ρρ comes out negative") == (not flows)
        assert told.startswith("κ comes out negative") == (flows and not conducts)
        kinds.add((flows, flows and conducts, bool(lost)))
    assert len(kinds) >= 4


def test_a_gas_of_one_speed_is_not_told_to_run_longer():
    data = run(closed(channel__eta=0, gas__start="unpinned", time=30), method="helfand")
    assert "κ is 0" in str(warnings_of(data))
    assert "Raise run.time" not in str(warnings_of(data))


@pytest.mark.parametrize(("most", "is_told"), [(1e-7, True), (1e3, False), (1e7, True)])
def test_a_boltzmann_fit_without_bins_is_told(most, is_told):
    measure = {"measure__distributions": ["energy"], "measure__max_energy": most}
    data = run(config(replicas=32, time=10, **measure))
    assert ("boltzmann_temperature" in str(warnings_of(data))) == is_told


@pytest.mark.parametrize("magnetic", [0, 12])
def test_results_of_the_symmetric_formulas_are_warned_of_in_a_field(magnetic):
    data = run(config(replicas=8, time=5, field__magnetic=magnetic), method="gradient")
    data.attrs["plan_version"] = 2
    assert "to be symmetric" not in str(gpu_lorentz.summary(data))  # as after an extension
    data["heat_of_transport"].attrs["long_name"] = "heat of transport, L_ρu/(T L_ρρ)"
    assert ("to be symmetric" in str(gpu_lorentz.summary(data))) == bool(magnetic)
