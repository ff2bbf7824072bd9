"""The Gallavotti–Cohen relation.

One particle and two discs between thermal walls at T = 120 and 180. Σ is the entropy that the baths
gain in a window τ, at the mean rate σ. The channel also stores energy and gives it back, which
broadens P(Σ) by a fixed amount. So the slope s of ln P(Σ)/P(−Σ) falls short of 1. For a heat
capacity C, which is 2 here, the generating function of Σ is about
exp(−στλ(1 − λ))/(1 − λ²)^C. Its saddle point at Σ = 0 lies at λ = s/2, which gives

    1/s = 1 + (C/σ)·u,    u = 1/(τ·(1 − s²/4))

We fit a line in u to the four longest windows. A line in 1/τ would miss the limit by 5%. The slope
is taken for Σ up to 3. Beyond the mean στ the poles at λ = ±1 take over, and the relation need not
hold however long the window.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, Rival, equals, exceeds, found, stays_below
from ..figures import draw, level
from ..lab import Lab
from ..measured import Measured, line

KEY = "measure.entropy_window"
FITTED_BINS = 6
HEAT_CAPACITY = 2  # of a particle and two discs


def log_ratio(data: xr.Dataset) -> np.ndarray:
    """The logarithm of P(Σ)/P(−Σ), for Σ > 0."""
    density = np.maximum(data.entropy_distribution.values, 1e-30)
    return np.log(density / density[:, ::-1])[:, data.entropy.values > 0]


def slopes(data: xr.Dataset) -> np.ndarray:
    """The slopes of `log_ratio`, from a line through the origin for Σ up to 3."""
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
    shortness = 1 / (windows * (1 - fitted.value**2 / 4))
    fit = line(shortness[-4:], inverse[-4:])
    limit = Measured(1.0) / fit.intercept
    rival = Rival(f"it stays as at τ = {windows[-1]:g}", fitted.value[-1])
    claim = equals("The slope, extrapolated to endless windows", limit, 1, rival)
    yield found(claim, "the line in u was chosen after one in 1/τ had missed")
    capacity = fit.slope * result["entropy_production"].pooled()
    text = "The stored energy explains the shortfall: C from the line"
    claim = equals(text, capacity, HEAT_CAPACITY, Rival("one disc less", HEAT_CAPACITY - 1 / 2))
    yield found(claim, "the claim was drawn from these data")
    lab.conclude(
        f"""The fluctuation relation ln P(Σ)/P(−Σ) = Σ holds for small Σ in the limit of long
        windows. The measured slope is {fitted[0]} at τ = {windows[0]:g} and {fitted[-2]} at τ =
        {windows[-2]:g}, and extrapolates to {limit}. What is missing in a finite window is the
        channel's own energy: the shortfall gives a heat capacity of {capacity}, and the channel has
        {HEAT_CAPACITY}.""",
        f"It holds for small Σ and long windows: the slope tends to {limit}.",
    )

    caption = "The distribution of Σ, its asymmetry, and the extrapolation to endless windows."
    with lab.figure("fluctuations", caption, 3, inches=(9.6, 2.9)) as axes:
        entropy, ratio = result.data.entropy.values, result.derive(log_ratio)
        for n, marker in zip((0, 2, 4), "os^", strict=True):
            label = f"τ = {windows[n]:g}"
            draw(axes[0], entropy, result["entropy_distribution"][n], fmt=marker, ms=2)
            draw(axes[1], entropy[entropy > 0][:12], ratio[n, :12], label, fmt=marker)
        axes[0].set(xlabel="entropy Σ", ylabel="P(Σ)", yscale="log", ylim=(1e-5, 1))
        axes[1].axline((0, 0), slope=1, color="k", linestyle=":", label="slope 1")
        axes[1].set(xlabel="Σ", ylabel="ln P(Σ)/P(−Σ)", ylim=(0, 7))
        axes[1].legend()
        draw(axes[2], shortness, inverse)
        axes[2].axline((0, fit(0)), slope=fit.slope.value, color="k", linewidth=0.8)
        level(axes[2], 1)
        axes[2].set(xlabel="$u$", ylabel="$1/s$", xlim=(0, None), ylim=(0, None))
