"""Equilibrium in the three ensembles.

An isolated channel obeys Maxwell's law up to corrections of order 1/particles, so we also test the
exact law for a fixed energy. Light discs take up energy in about 1/η collisions.
Heavy ones take far fewer than η: they send a particle back along its own path, so its kicks add up
in step.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import gpu_lorentz
from gpu_lorentz import plots

from ..bulk import FREE_AREA_PER_DISC
from ..claims import Allowance, Claim, OffBy, Rival, equals, of_paper, stays_below
from ..lab import CONFIGS, Lab
from ..measured import Measured

FREEDOMS = 2 * 30 + 30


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
    caption = "Fig. 1: the channel of 30 discs, with the particles' paths over a short time."
    with lab.figure("geometry", caption, inches=(7, 1.45)) as ax:
        plots.channel(gpu_lorentz.trajectory(CONFIGS / "microcanonical.toml", time=0.3), ax)
    longest = Measured(longest_flight())
    yield of_paper(stays_below("The horizon is finite: the longest flight", longest, 12**0.5))

    isolated = lab.run("microcanonical", label="retest")
    for name in ("vx", "spin"):
        centres, law = isolated.data[name].values, isolated[f"{name}_distribution"]
        maxwell, exact = (fixed_energy_law(centres, n, 150) for n in (10**6, FREEDOMS))
        text, peak = f"Isolated: {name} obeys Maxwell's law, as a share of its peak", maxwell.max()
        correction = np.abs(exact - maxwell).max() / peak
        finite = Allowance(correction, f"the exact correction for {FREEDOMS} degrees of freedom")
        yield of_paper(equals(text, law / peak, maxwell / peak, OffBy(0.03), finite))
        text = "It obeys the exact law for a fixed energy"
        yield equals(text, law / peak, exact / peak, Rival("Maxwell's law", maxwell / peak))
    ratio = isolated.derive(lambda d: 2 * d.temperature.mean() / d.disc_temperature.mean())
    yield of_paper(equals("Isolated: a particle's energy over a disc's", ratio, 2, OffBy(0.01)))

    canonical, grand = lab.run("canonical"), lab.run("grand_canonical")
    for label, result, density in (
        ("Canonical", canonical, 1 / FREE_AREA_PER_DISC),
        ("Grand canonical", grand, 0.68),
    ):
        for text, profile in (
            ("the gas's T over 150", result["temperature"] / 150),
            ("the discs' T over 150", result["disc_temperature"] / 150),
            ("the density over its mean", result["density"] / density),
        ):
            yield of_paper(equals(f"{label}: {text}", profile, 1, OffBy(0.02)))

    extremes = lab.run("extreme_eta")
    share = extremes.derive(lambda d: d.disc_temperature_series.mean("disc_x") / 150)
    text = "η = 1 equilibrates: the discs' T over 150, after 100 collisions"
    yield of_paper(equals(text, share[2, -1], 1, OffBy(0.1)))
    yield of_paper(stays_below("η = 10⁻⁴ does not: the same", share[0, -1], 0.25))
    yield of_paper(stays_below("η = 10⁶ does not: the same", share[4, -1], 0.25))
    lab.conclude(
        f"""The gas equilibrates to an ideal gas with free rotors, in all three ensembles. In an
        isolated channel a particle has {ratio} times a disc's energy, and the distributions are
        precise enough to show the 1/particles correction to Maxwell's law. Between equal baths all
        profiles are flat.""",
        "equilibrium in three ensembles",
    )

    caption = """Figs. 2 and 3, and what the paper only describes: the grand-canonical profiles, and
        the slow equilibration at extreme η. Neighbouring points of a profile share most of their
        noise."""
    with lab.figure("equilibrium", caption, 6) as axes:
        plots.distribution(isolated.data, "vx", axes[0]).set_title("Fig. 2: isolated")
        plots.distribution(isolated.data, "spin", axes[1]).set_title("Fig. 2: isolated")
        for eta, curve in zip(extremes.data["channel.eta"].values, share.value, strict=True):
            label = f"η = $10^{{{np.log10(eta):.0f}}}$"
            axes[2].plot(extremes.data.time, curve, "--" if eta > 1 else "-", label=label)
        axes[2].set(xlabel="time $t$", ylabel="disc temperature / 150", ylim=(0, 1.35))
        axes[2].set_title("discs that start at rest")
        axes[2].legend(loc="upper center", ncols=3, columnspacing=1)
        plots.temperature(canonical.data, axes[3]).set(title="Fig. 3: canonical", ylim=(145, 155))
        plots.temperature(grand.data, axes[4]).set(title="grand canonical", ylim=(145, 155))
        plots.density(grand.data, axes[5]).set(title="grand canonical", ylim=(0.65, 0.71))
