"""The coefficients over η and density.

The bulk's values by Helfand moments, for the paper's two rows. With n particles per disc, which is
also their number N/L per unit length, ℒ_ρρ = l_ρρ n T^½, ℒ_ρu = l_ρu n T^(3/2) and ℒ_uu = l_uu n
T^(5/2) at any T. The Lorenz number is Λ = κ/ℒ_ρρ, and the heat of transport is Q = ℒ_ρu/(T·ℒ_ρρ).
The model has no absolute μ, so ZT is given at μ = 0; at any other, ZT = (Q − μ/T)²/Λ. The
last column gives κ at any T.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..bulk import SYMBOLS, SYMMETRIC_ENTRIES, per_disc
from ..claims import Claim, OffBy, equals, exceeds, stays_below
from ..figures import MARKERS, against_eta, draw, level
from ..lab import Lab
from ..measured import Measured

# Variable: its heading in the table, and its label in the figure.
RATIOS = {
    "heat_of_transport": ("Q", "heat of transport $Q$"),
    "lorenz_number": ("Λ", "Lorenz number $Λ$"),
    "zt": ("ZT", "$ZT$ at $μ = 0$"),
}
COLUMNS = {"l_ρρ": "l_rho_rho", "l_ρu": "l_rho_u", "l_uu": "l_u_u", "κ/(n√T)": "kappa_reduced"}
# At η = 0 and speed 1, from an independent program. Then l_ρρ is D times the mean speed at T = 1.
LORENTZ_DIFFUSION = Measured(0.259, 0.002)


def tabulate(
    lab: Lab, etas: np.ndarray, densities: np.ndarray, values: dict[str, Measured]
) -> None:
    points = list(np.ndindex(len(etas), len(densities)))
    headings = {name: RATIOS[name][0] if name in RATIOS else name for name in values}
    lab.table(
        {"η": [f"{etas[i]:g}" for i, _ in points], "n": [f"{densities[j]:g}" for _, j in points]}
        | {headings[name]: [value[point] for point in points] for name, value in values.items()}
    )
    table = pd.MultiIndex.from_product([etas, densities], names=["eta", "particles_per_disc"])
    frame = table.to_frame(index=False)
    for name, value in values.items():
        column = COLUMNS.get(name, name)
        frame[column], frame[f"{column}_sem"] = value.value.ravel(), value.sem.ravel()
    lab.download("coefficients.csv", frame)


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("coefficients", "helfand")
    etas, densities = result.data["channel.eta"].values, per_disc(result.data)[0].round(6)
    values = {
        name: result["onsager_reduced"][..., *entry] for name, entry in SYMMETRIC_ENTRIES.items()
    }
    values |= {name: result[name] for name in RATIOS}
    lorenz, zt, one = values["lorenz_number"], values["zt"], list(etas).index(1)

    for name, (symbol, _) in RATIOS.items():
        yield equals(f"At η = 0, {symbol} is 3/2", values[name][0].pooled(), 1.5, OffBy(0.05))
    smooth = values["l_ρρ"][0]
    text = "At η = 0, l_ρρ does not depend on the density: over its mean"
    yield equals(text, smooth / smooth.pooled().value, 1, OffBy(0.03))
    expected = LORENTZ_DIFFUSION * np.sqrt(np.pi / 2)
    yield equals("It is that of an independent program", smooth.pooled(), expected, OffBy(0.02))
    text = "The Wiedemann–Franz law fails at η = 1: Λ at the highest density, over the lowest"
    yield exceeds(text, lorenz[one, -1] / lorenz[one, 0], 1)
    best = np.unravel_index(np.argmax(zt.value[etas >= 0.1]), zt.value[etas >= 0.1].shape)
    yield stays_below(
        "Spinning discs lower ZT: the highest from η = 0.1 on", zt[etas >= 0.1][best], 1.5
    )
    kappa = result["kappa"] / (densities * np.sqrt(result.data.mean_temperature.values))
    tabulate(lab, etas, densities, values | {"κ/(n√T)": kappa})
    l_rho_rho = values["l_ρρ"][:, list(densities).index(1)]
    lab.conclude(
        f"""Spin slows the particles and opens a second channel for heat. At one particle per disc,
        l_ρρ falls from {l_rho_rho[0]} for smooth discs to {l_rho_rho[one]} at η = 1, and to
        {l_rho_rho[-1]} at η = {etas[-1]:g}, since a heavy rough disc sends a particle back the way
        it came. The discs pass energy from one particle to the next, so the Lorenz number rises
        above the 3/2 of independent particles, and grows with the density: at η = 1 from
        {lorenz[one, 0]} at {densities[0]:g} particles per disc to {lorenz[one, -1]} at
        {densities[-1]:g}. Over that range ZT at μ = 0 falls from {zt[one, 0]} to {zt[one, -1]},
        against 3/2 for smooth discs.""",
        f"At η = 1 the Lorenz number is {lorenz.value[one, 0]:.1f} to {lorenz.value[one, -1]:.1f}, "
        "against 3/2 for smooth discs.",
    )

    caption = """The lines join the points of one density n, in particles per disc. The dotted lines
        are the exact values at η = 0. Most errors are smaller than the symbols."""
    with lab.figure("coefficients", caption, 6) as axes:
        for ax, (name, value) in zip(axes, values.items(), strict=True):
            for n, density in enumerate(densities):
                draw(ax, etas, value[:, n], f"$n$ = {density:g}", fmt=f"{MARKERS[n]}-")
            against_eta(ax, etas[1])
            ax.set(ylabel=RATIOS[name][1] if name in RATIOS else SYMBOLS[name], ylim=(0, None))
            if name in RATIOS:
                level(ax, 1.5)
        axes[0].legend(loc="lower left")
