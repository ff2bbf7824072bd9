"""The Gallavotti–Cohen relation.

One particle and two discs between thermal walls at T = 120 and 180. Σ is the entropy that the baths
gain in a window τ. The energy that the channel itself takes up and gives back broadens P(Σ) by a
fixed amount, so the slope of ln P(Σ)/P(−Σ) falls short of 1 by a term of order 1/τ.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, equals, exceeds
from ..lab import Lab, draw, slope

KEY = "measure.entropy_window"
FITTED_BINS = 6


def log_ratio(data: xr.Dataset) -> np.ndarray:
    """For Σ > 0."""
    density = np.maximum(data.entropy_distribution.values, 1e-30)
    return np.log(density / density[:, ::-1])[:, data.entropy.values > 0]


def slopes(data: xr.Dataset) -> np.ndarray:
    """Of the line through the origin, for Σ up to 3."""
    entropy = data.entropy.values[data.entropy.values > 0][:FITTED_BINS]
    return log_ratio(data)[:, :FITTED_BINS] @ entropy / (entropy @ entropy)


def limit(data: xr.Dataset) -> float:
    """Extrapolated from the four longest windows, linearly in 1/τ."""
    x, y = 1 / data[KEY].values[-4:], 1 / slopes(data)[-4:]
    return 1 / (y.mean() - slope(x, y) * x.mean())


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("fluctuations", quick={"run.time": 3200})
    windows, fitted = result.data[KEY].values, result.derive(slopes)
    yield exceeds(
        f"The slope grows with the window: τ = {windows[2]:g} less τ = {windows[0]:g}",
        fitted[2] - fitted[0],
        0,
    )
    yield equals(f"The slope at τ = {windows[-1]:g}", fitted[-1], 1, 0.15)
    yield equals("The slope, extrapolated to endless windows", result.derive(limit), 1, 0.03)

    with lab.figure("fluctuations", 3, inches=(9.3, 2.8)) as axes:
        plots.distribution(result.data.isel({KEY: [0, 2, 4]}), "entropy", axes[0])
        entropy, ratio = result.data.entropy.values, result.derive(log_ratio)
        for n, marker in zip((0, 2, 4), "os^", strict=True):
            draw(
                axes[1], entropy[entropy > 0][:12], ratio[n, :12], f"τ = {windows[n]:g}", fmt=marker
            )
        axes[1].axline((0, 0), slope=1, color="k", linestyle=":", label="slope 1")
        axes[1].set(xlabel="Σ", ylabel="ln P(Σ)/P(−Σ)", ylim=(0, 7))
        axes[1].legend()
        draw(axes[2], 1 / windows, fitted, fmt="o-")
        axes[2].axhline(1, color="k", linestyle=":")
        axes[2].set(xlabel="1/τ", ylabel="slope")
