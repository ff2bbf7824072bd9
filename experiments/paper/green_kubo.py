"""Green–Kubo against gradients.

The paper's ring: 658 particles on 120 columns. Ours draws each replica's number and energy, and
subtracts [the long-time tail](onsager.md#the-long-time-tail), so that it gives the bulk. It is
compared with gradients across an endless channel, as extrapolated
[above](#the-onsager-coefficients-from-two-gradients). That straight line in 1/L lacks a term in
(ln L)/L, so the ratio for l_uu may be too low by half a per cent, which is more than its error.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..bulk import ENTRIES, SYMMETRIC_ENTRIES
from ..claims import Allowance, Claim, OffBy, Rival, equals, found, left_open, of_paper, stays_below
from ..lab import Lab
from ..measured import Measured
from .gradients import STEP, over_the_bulk
from .stated import NORMALISATION, TABLE_GREEN_KUBO

PARTICLES, TEMPERATURE = 658, 150
LONG, SHORT = {"mode": 1}, {"mode": 10}


def hydrodynamic_spectrum(data: xr.Dataset) -> xr.DataArray:
    """The spectrum of coupled diffusion, from the measured matrix and the discs' heat capacity."""
    length, matrix = data.wall_x.values[1], data.onsager.values
    density = PARTICLES / length
    mixed, energy = density * TEMPERATURE, (2 * density + 1 / 2) * TEMPERATURE**2
    diffusion = matrix @ np.linalg.inv([[density, mixed], [mixed, energy]])
    rates = np.multiply.outer((2 * np.pi * data["mode"].values / length) ** 2, diffusion)
    squares = np.multiply.outer(data.frequency.values**2, np.eye(2))
    kept = np.linalg.solve(squares + (rates @ rates)[:, np.newaxis], squares)
    return data.spectrum.copy(data=kept @ matrix)


def short_over_long(spectrum: xr.DataArray, low: float, high: float) -> xr.DataArray:
    mean = spectrum.sel(frequency=slice(low, high)).mean("frequency")
    return mean.sel(SHORT) / mean.sel(LONG)


def study(lab: Lab) -> Iterator[Claim]:
    ring = lab.run("green_kubo", "green-kubo")
    _, lines, bulk = over_the_bulk(lab)
    ours, ratios = ring["onsager_reduced"], {}
    for name, entry in SYMMETRIC_ENTRIES.items():
        rival = Rival("our bulk", bulk[entry])
        claim = equals(f"{name} in Table I", ours[entry], TABLE_GREEN_KUBO[entry], rival)
        yield of_paper(claim, NORMALISATION)
    for name, entry in SYMMETRIC_ENTRIES.items():
        ratios[name] = ours[entry] / lines[name].intercept
        yield of_paper(
            equals(f"Green–Kubo over gradients: {name}", ratios[name], 1, OffBy(0.06), STEP)
        )
    yield equals("Green–Kubo over Helfand moments: all l_ab", ours / bulk, 1, OffBy(0.05))

    plateaus = ring.derive(lambda d: short_over_long(d.spectrum, 5, 10))
    early = ring.derive(lambda d: short_over_long(d.spectrum, 2, 5))
    essentially = Allowance(0.03, "the paper's error of l_ρρ")
    for name in ("l_ρρ", "l_ρu"):
        text = f"The plateau of {name} does not depend on k: k = 10 over k = 1, at ω = 5 to 10"
        claim = of_paper(equals(text, plateaus[ENTRIES[name]], 1, OffBy(0.06), essentially))
        yield found(claim, "the frequencies and the rival were chosen with these data in view")
    because = "it depends on the frequencies, and the paper names none"
    text = "The plateau of l_uu does not depend on k"
    yield of_paper(left_open(text, "1", plateaus[1, 1], because))
    text = "It begins later: that ratio at ω = 2 to 5, for l_uu less for l_ρρ"
    lag = ring.derive(lambda d: np.diff(short_over_long(d.spectrum, 2, 5).values.diagonal())[0])
    yield found(stays_below(text, lag, 0), "the claim was drawn from these data")

    def misfit(data: xr.Dataset) -> xr.DataArray:
        expected = hydrodynamic_spectrum(data)
        scaled = expected.sel(SHORT) / expected.sel(LONG) * data.spectrum.sel(LONG)
        return (data.spectrum.sel(SHORT) - scaled) / data.onsager

    # Only the order of magnitude is known: this is the first term of 1 − sin(ka)/ka.
    k_a = 2 * (2 * np.pi * 10 / ring.length)
    burnett = Allowance(k_a**2 / 6, "the next order, taken as (2k)²/6", is_guess=True)
    text = "Hydrodynamics gives k = 10 from k = 1, at every ω: the misfit over the plateau"
    claim = equals(text, ring.derive(misfit), 0, OffBy(0.15), burnett)
    yield found(claim, "the allowance was chosen with the misfit in view")
    highest = max(0.1, ring.data.frequency.values[0])
    falling: Measured = ring.derive(lambda d: short_over_long(d.spectrum, 0, highest)[1, 1])
    yield of_paper(stays_below("The spectrum falls at low ω: k = 10 over k = 1", falling, 0.25))
    lab.conclude(
        f"""The Green–Kubo formulas hold: the spectra give {ratios["l_ρρ"]} times the l_ρρ of the
        gradients, and {ratios["l_uu"]} times their l_uu. The paper also calls the plateau
        essentially independent of k. That holds to a few per cent, but for energy only at high
        frequencies: its spectrum at k = 10 is {early[1, 1]} of that at k = 1 between ω = 2 and 5,
        and {plateaus[1, 1]} between 5 and 10. That is near the collision rate, 21, where even the
        longest wave's spectrum lies above the bulk's l_uu. So short waves are no way to measure
        l_uu.""",
        "the Green–Kubo formulas",
    )

    caption = """Fig. 14, where k counts the waves round the ring. The level lines are the bulk's
        coefficients, from the spectra of k = 0 and 1 in the grey band."""
    with lab.figure("green_kubo", caption, inches=(4.8, 3.6)) as ax:
        plots.spectra(ring.data, ax).set_ylim(0.01, 2)
