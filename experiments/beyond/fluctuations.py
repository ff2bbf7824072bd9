"""The Gallavotti–Cohen relation.

One particle and two discs between thermal walls at T = 120 and 180. Σ is the entropy that the baths
gain in a window τ. The energy that the channel itself takes up and gives back broadens P(Σ) by a
fixed amount, so the slope of ln P(Σ)/P(−Σ) falls short of 1 by a term of order 1/τ.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, Rival, equals, exceeds, stays_below
from ..figures import draw, level
from ..lab import Lab
from ..measured import Measured, line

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


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("fluctuations")
    windows, fitted = result.data[KEY].values, result.derive(slopes)
    yield exceeds(
        f"The slope grows with the window: τ = {windows[2]:g} less τ = {windows[0]:g}",
        fitted[2] - fitted[0],
        0,
    )
    yield stays_below(f"It still falls short at τ = {windows[-2]:g}", fitted[-2], 1)
    inverse = Measured(1.0) / fitted
    fit = line(1 / windows[-4:], inverse[-4:])
    limit, rival = (
        Measured(1.0) / fit.intercept,
        Rival(f"it stays as at τ = {windows[-1]:g}", fitted.value[-1]),
    )
    yield equals("The slope, extrapolated to endless windows", limit, 1, rival)
    lab.conclude(
        f"""The fluctuation relation ln P(Σ)/P(−Σ) = Σ holds in the limit of long windows. The
        measured slope is {fitted[0]} at τ = {windows[0]:g} and {fitted[-2]} at τ = {windows[-2]:g},
        and extrapolates to {limit}.""",
        f"It holds for long windows: the slope tends to {limit}.",
    )

    caption = (
        "The line on the right is the fit of 1/slope, linear in 1/τ, to the four longest windows."
    )
    with lab.figure("fluctuations", caption, 3, inches=(9.6, 2.9)) as axes:
        plots.distribution(result.data.isel({KEY: [0, 2, 4]}), "entropy", axes[0])
        entropy, ratio = result.data.entropy.values, result.derive(log_ratio)
        for n, marker in zip((0, 2, 4), "os^", strict=True):
            draw(
                axes[1], entropy[entropy > 0][:12], ratio[n, :12], f"τ = {windows[n]:g}", fmt=marker
            )
        axes[1].axline((0, 0), slope=1, color="k", linestyle=":", label="slope 1")
        axes[1].set(xlabel="Σ", ylabel="ln P(Σ)/P(−Σ)", ylim=(0, 7))
        axes[1].legend()
        draw(axes[2], 1 / windows, fitted)
        x = np.linspace(0, 1 / windows[-4])
        axes[2].plot(x, 1 / fit(x), "k")
        level(axes[2], 1)
        axes[2].set(xlabel="1/τ", ylabel="slope")
