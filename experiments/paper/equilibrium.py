"""Equilibrium in the three ensembles.

An isolated channel obeys Maxwell's law up to corrections of order 1/particles, so its
distributions are held to the exact law for a fixed energy. Light discs take up energy in about 1/η
collisions. Heavy ones take far fewer than η: they send a particle back along its own path, so its
kicks add up in step.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import gpu_lorentz
from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, equals, stays_below
from ..lab import CONFIGS, Lab

SHORTER = {"run.time": 400}


def fixed_energy_law(centres: np.ndarray, freedoms: int, temperature: float) -> np.ndarray:
    """One coordinate of a point on a sphere, averaged over each bin."""
    radius, width = np.sqrt(freedoms * temperature), centres[1] - centres[0]
    law = stats.beta((freedoms - 1) / 2, (freedoms - 1) / 2, loc=-radius, scale=2 * radius)
    return (law.cdf(centres + width / 2) - law.cdf(centres - width / 2)) / width


def longest_flight() -> float:
    events = gpu_lorentz.trajectory(CONFIGS / "microcanonical.toml", time=100)
    table = events.drop_dims("discs").to_dataframe().query("serial >= 0")
    durations = -table.groupby("serial")["time"].diff(-1)
    return float((durations * np.hypot(table["vx"], table["vy"])).max())


def study(lab: Lab) -> Iterator[Claim]:
    with lab.figure("geometry", inches=(7, 1.45)) as ax:
        plots.channel(gpu_lorentz.trajectory(CONFIGS / "microcanonical.toml", time=0.3), ax)
    yield stays_below("The horizon is finite: longest flight", Measured(longest_flight()), 12**0.5)

    isolated = lab.run("microcanonical", quick=SHORTER)
    for name in ("vx", "spin"):
        law = fixed_energy_law(isolated.data[name].values, 2 * 30 + 30, 150)
        yield all_equal(
            f"Isolated: Maxwell's law for {name}", isolated[f"{name}_distribution"], law
        )
    ratio = isolated.derive(lambda d: 2 * d.temperature.mean() / d.disc_temperature.mean())
    yield equals("Isolated: energy of a particle over that of a disc", ratio, 2)

    canonical, grand = (lab.run(name, quick=SHORTER) for name in ("canonical", "grand_canonical"))
    for label, result, density in (
        ("Canonical", canonical, 1 / 1.47721),
        ("Grand canonical", grand, 0.68),
    ):
        yield all_equal(f"{label}: the gas is at T = 150", result["temperature"], 150)
        yield all_equal(f"{label}: the discs are at T = 150", result["disc_temperature"], 150)
        yield all_equal(f"{label}: the density is flat", result["density"], density)

    extremes = lab.run("extreme_eta")
    share = extremes.derive(lambda d: d.disc_temperature_series.mean("disc_x") / 150)
    yield equals("η = 1: disc temperature over 150, after 100 collisions", share[2, -1], 1)
    yield stays_below("η = 10⁻⁴ does not equilibrate: the same", share[0, -1], 0.25)
    yield stays_below("η = 10⁶ does not equilibrate: the same", share[4, -1], 0.25)

    with lab.figure("equilibrium", 6) as axes:
        plots.distribution(isolated.data, "vx", axes[0]).set_title("isolated")
        plots.distribution(isolated.data, "spin", axes[1]).set_title("isolated")
        for eta, curve in zip(extremes.data["channel.eta"].values, share.value, strict=True):
            axes[2].plot(extremes.data.time, curve, "--" if eta > 1 else "-", label=f"η = {eta:g}")
        axes[2].set(xlabel="time $t$", ylabel="disc temperature / 150", title="discs start at rest")
        axes[2].legend(loc="lower right", bbox_to_anchor=(1, 0.1))
        plots.temperature(canonical.data, axes[3]).set_title("canonical")
        plots.temperature(grand.data, axes[4]).set_title("grand canonical")
        plots.density(grand.data, axes[5]).set_title("grand canonical")
