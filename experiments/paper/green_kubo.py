"""Green–Kubo against gradients.

The spectra of 658 particles on 120 columns, and the paper's table. Its text and its table swap two
values between the methods. As for the gradients, all of ours are larger by a factor near 1.4.
The paper calls the plateau essentially independent of k. For energy at k = 10 there hardly is one:
the fall at low frequency, which hydrodynamics predicts, reaches almost to the collision rate.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, equals, finding, stays_below
from ..lab import Lab
from .gradients import ENTRIES, against_the_paper, gradient_runs

TABLE = {
    "Green–Kubo": Measured(
        np.array([[0.1050, 0.1276], [0.1276, 0.7920]]), np.array([[0.003, 0.0016], [0.0016, 0.012]])
    ),
    "gradients": Measured(
        np.array([[0.1030, 0.1271], [0.1272, 0.7710]]), np.array([[0.002, 0.0017], [0.0048, 0.005]])
    ),
}


def hydrodynamic_spectrum(data: xr.Dataset, gas: Any) -> xr.DataArray:
    """Of coupled diffusion with the measured matrix, and with the discs' heat capacity."""
    length, matrix = data.wall_x.values[1], data.onsager.values
    density, temperature = gas.particles / length, gas.temperature
    mixed, energy = density * temperature, (2 * density + 1 / 2) * temperature**2
    diffusion = matrix @ np.linalg.inv([[density, mixed], [mixed, energy]])
    rates = np.multiply.outer((2 * np.pi * data["mode"].values / length) ** 2, diffusion)
    squares = np.multiply.outer(data.frequency.values**2, np.eye(2))
    kept = np.linalg.solve(squares + (rates @ rates)[:, np.newaxis], squares)
    return data.spectrum.copy(data=kept @ matrix)


def study(lab: Lab) -> Iterator[Claim]:
    ring = lab.run("green_kubo", method="green-kubo", quick={"run.replicas": 16, "run.time": 1500})
    driven = gradient_runs(lab)
    yield from against_the_paper("The table, Green–Kubo", ring, TABLE["Green–Kubo"])
    yield from against_the_paper("The table, gradients", driven, TABLE["gradients"])
    ratios = ring["onsager_reduced"] / driven["onsager_reduced"]
    for name, entry in ENTRIES.items():
        yield equals(f"Green–Kubo over gradients: {name}", ratios[entry], 1, 0.03)

    def short_over_long(low: float, high: float) -> Measured:
        window = {"frequency": slice(low, high)}
        return ring.derive(
            lambda d: d.spectrum.sel(window).mean("frequency").pipe(lambda s: s[1] / s[0])
        )

    plateaus = short_over_long(2, 5)
    for name in ("l_ρρ", "l_ρu", "l_uu"):
        text = f"The plateau of {name} at ω = 2 to 5: k = 10 over k = 1"
        yield finding(text, plateaus[ENTRIES[name]], 1, "about 1")

    gas = ring.config.gas

    def misfit(data: xr.Dataset) -> xr.DataArray:
        expected = hydrodynamic_spectrum(data, gas)
        return (data.spectrum[1] - expected[1] / expected[0] * data.spectrum[0]) / data.onsager

    text = "k = 10 follows from k = 1 by hydrodynamics, at every ω: misfit over the plateau"
    yield all_equal(text, ring.derive(misfit), 0, 0.05)
    lowest = ring.data.frequency.values[0]
    falling = short_over_long(0, max(0.1, lowest))[1, 1]
    yield stays_below("At low frequency the spectrum falls: k = 10 over k = 1", falling, 0.25)

    with lab.figure("green_kubo", inches=(4.4, 3.3)) as ax:
        plots.spectra(ring.data, ax).set_ylim(0.01, 2)
