"""Spreading at an infinite horizon.

Beyond W = 4/√3 the lattice has three families of corridors, of width d = W√3/2 − 2. The share of
the gas that flies along one for longer than t, at speed v, is 3W·d²/(π·A·v·t), where A = W²√3/2 − π
is the free area per disc. That tail of the velocity's autocorrelation makes the mean square
displacement M grow as

    M/t = a·ln t + b + c/√t,    a = 6⟨v⟩·W·d²/(π·A)

whatever happens in a collision. The last term comes from the flight that follows a long one, whose
length is of order √t. We fit a, b and c at lags of 90 to 1500, with a mean speed of 1. The rival
a/2 is what one gets from the variance of the limiting Gaussian, which leaves out the rare longest
flights.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..claims import Claim, OffBy, Rival, equals
from ..figures import MARKERS, draw, level
from ..lab import Lab, Result

FIRST_LAG, LAST_LAG = 90, 1500


def corridor_law(spacing: Any) -> Any:
    """The coefficient of t·ln t, at a mean speed of 1."""
    width, area = spacing * np.sqrt(3) / 2 - 2, spacing**2 * np.sqrt(3) / 2 - np.pi
    return 6 * spacing * width**2 / (np.pi * area)


def curve(data: xr.Dataset, run: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """One run's lags, at most two to an octave, and M/t there."""
    moment = data.mean_square_displacement
    lag = data["lag_value" if "lag_value" in data.coords else "lag"].broadcast_like(moment)
    lags = lag.values[run]
    known = np.flatnonzero((lags > 1) & (lags <= LAST_LAG))[::-1]
    octaves = np.round(2 * np.log2(lags[known] / lags[known[0]]))
    kept = known[np.unique(octaves, return_index=True)[1]]
    return lags[kept], moment.values[run][kept] / lags[kept]


def fitted_part(data: xr.Dataset, run: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A run that is too short for the window gives its last lags."""
    lags, rates = curve(data, run)
    late = lags >= min(FIRST_LAG, lags[-4])
    return lags[late], rates[late]


def coefficients(data: xr.Dataset) -> np.ndarray:
    """The fitted a of each run. The error of M/t grows as the lag, which sets the weights."""
    found = np.empty(data.mean_square_displacement.shape[:-1])
    for run in np.ndindex(found.shape):
        lags, rates = fitted_part(data, run)
        terms = np.array([np.log(lags), lags**0, lags**-0.5]) / lags
        found[run] = np.linalg.lstsq(terms.T, rates / lags)[0][0]
    return found


def draw_run(axes: Any, result: Result, run: tuple[int, ...], marker: str) -> None:
    """M/t, and where corridors are open its slope in ln t over the law's."""
    spacing, eta = (
        result.data[f"channel.{key}"].values[n]
        for key, n in zip(("spacing", "eta"), run, strict=True)
    )
    look = {"fmt": marker, "color": f"C{MARKERS.index(marker)}"}
    rates = result.derive(lambda d: curve(d, run)[1])
    draw(axes[0], curve(result.data, run)[0], rates, f"$W$ = {spacing:g}, η = {eta:g}", **look)
    if spacing > 4 / np.sqrt(3):
        lags = fitted_part(result.data, run)[0]
        rises = result.derive(lambda d: fitted_part(d, run)[1][2:] - fitted_part(d, run)[1][:-2])
        slopes = rises / (np.log(lags[2:] / lags[:-2]) * corridor_law(spacing))
        draw(axes[1], lags[1:-1] ** -0.5, slopes, **look)


def study(lab: Lab) -> Iterator[Claim]:
    corridors = lab.run("horizon", label="retest")
    closed = {"sweep.channel.spacing": [2.3], "run.replicas": 200}
    finite = lab.run("horizon", label="finite-retest", changes=closed)
    spacings, etas = (corridors.data[f"channel.{key}"].values for key in ("spacing", "eta"))
    found, law = corridors.derive(coefficients), corridor_law(spacings)

    for i, j in np.ndindex(found.value.shape):
        text = f"a at W = {spacings[i]:g} and η = {etas[j]:g}"
        yield equals(text, found[i, j], law[i], Rival("a/2", law[i] / 2))
    text = "a at W = 2.3, where the horizon is finite, for both η"
    yield equals(text, finite.derive(coefficients), 0, OffBy(0.2))
    ratio = found / law[:, np.newaxis]
    lab.conclude(
        f"""Where corridors are open, the mean square displacement grows as t·ln t, and there is no
        diffusion coefficient. The geometry alone should set the factor. Over two spacings it is
        {ratio[:, 0].pooled()} times the corridors' law for smooth discs, and {ratio[:, 1].pooled()}
        times at η = 1. The limit comes slowly: at the lags that we reach, the slope is still well
        above the law among smooth discs, which let a grazing particle fly on. At η = 1 it is near
        the law. So the runs rule out half the law, but not a factor that is off by a tenth.""",
        "Displacements grow as t·ln t, with or without spin, at about the corridors' rate.",
    )

    caption = "Left: M/t against the lag. Right: its slope in ln t, over the corridors' law."
    with lab.figure("horizon", caption, 2, inches=(6.8, 3)) as axes:
        runs = [
            (one, run)
            for one in (corridors, finite)
            for run in np.ndindex(one["particles"].value.shape)
        ]
        for (result, run), marker in zip(runs, MARKERS, strict=True):
            draw_run(axes, result, run, marker)
        axes[0].set(xscale="log", xlabel="lag $t$", ylabel="$M/t$", ylim=(0, None))
        axes[0].legend(loc="upper left")
        level(axes[1], 1)
        level(axes[1], 0.5, "the rival", "0.6")
        axes[1].legend(loc="lower right")
        axes[1].set(xlabel=r"$1/\sqrt{t}$", ylabel="slope over $a$", xlim=(0, None), ylim=(0, 1.6))
