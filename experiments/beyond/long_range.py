"""Long-range correlations under a gradient.

The reservoirs are at T = 240 on the left and 60 on the right, each with 0.7 particles per disc.
C_ab is the covariance of a's density at a place in the hot half with b's in the cold half, as a
mean over both places. Densities are per unit length, and energies are in units of T = 150. ρ
stands for the particles, u for the gas's energy and d for the discs'.

The prediction is that of linear fluctuating hydrodynamics about the steady state, with
[our own ℒ_ab](#the-coefficients-over-η-and-density). It makes L·C_ab independent of the length L.
We extrapolate L·C_ab by a line in 1/L from 16 discs on.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ..claims import Claim, Rival, equals, exceeds, stays_below
from ..figures import MARKERS, draw, level
from ..lab import Lab
from ..macroscopic import contents_covariance, ends_of
from ..measured import exponent, line, stack

LENGTHS = {8: {}, 16: {}, 32: {"run.time": 40000.0}, 64: {"run.time": 25000.0}}
MAPPED, UNIT, SLABS, CELLS = 1, 150.0, 8, 32
# Which of the number, the gas's energy and the discs' energy each half has.
PAIRS = {"ρρ": (0, 0), "ρu": (0, 1), "uρ": (1, 0), "uu": (1, 1), "dd": (2, 2)}


def scaled(data: xr.Dataset) -> np.ndarray:
    """L times the densities' excess covariances, by pair and by two slabs."""
    mixed = data.number_energy_covariance_excess.values / UNIT
    energies = (data[f"{of}_covariance_excess"] / UNIT**2 for of in ("energy", "disc_energy"))
    totals = np.array([data.number_covariance_excess, mixed, mixed.T, *energies])
    return totals * SLABS**2 / data.wall_x.values[1]


def predicted_map(ends: np.ndarray, bulk: xr.Dataset) -> np.ndarray:
    fine = contents_covariance(bulk.sel(eta=1), ends, CELLS)[*zip(*PAIRS.values(), strict=True)]
    return fine.reshape(-1, *[SLABS, CELLS // SLABS] * 2).mean(axis=(2, 4))


def between_halves(maps: np.ndarray) -> np.ndarray:
    return maps[:, : SLABS // 2, SLABS // 2 :].mean(axis=(1, 2))


def study(lab: Lab) -> Iterator[Claim]:
    runs = [
        lab.run("long_range", label=str(discs), changes={"channel.discs": discs, **changes})
        for discs, changes in LENGTHS.items()
    ]
    runs.append(lab.run("long_range", label="smooth", changes={"channel.eta": 0.0}))
    *spinning, smooth = (run.derive(lambda data: between_halves(scaled(data))) for run in runs)
    measured, lengths = stack(*spinning), np.array([*LENGTHS])
    bulk, theory = (
        lab.run("coefficients", "helfand"),
        partial(predicted_map, ends_of(runs[0].config)),
    )
    predicted = bulk.derive(lambda data: between_halves(theory(data)))
    limits = stack(*(line(1 / lengths[1:], measured[1:, n]).intercept for n in range(len(PAIRS))))
    ru, ur, uu, dd = range(1, len(PAIRS))

    rival = Rival("as predicted for η = 1", predicted.value[:dd])
    yield equals("At η = 0 the halves' gases are uncorrelated: each L·C_ab", smooth[:dd], 0, rival)
    yield exceeds("At η = 1 their energies are correlated: L·C_uu at 32 discs", measured[2, uu], 0)
    yield exceeds("So are their discs': L·C_dd", measured[2, dd], 0)
    yield exceeds(
        "Particles in the hot half go with energy in the cold: L·C_ρu", measured[2, ru], 0
    )
    yield stays_below("The other way round they go against it: L·C_uρ", measured[2, ur], 0)
    power = exponent(lengths[1:], measured[1:, uu]) - 1
    rival = Rival("as the gradient's square", -2)
    yield equals("C_uu falls as 1/L: the exponent from 16 discs on", power, -1, rival)
    text = "Hydrodynamics gives each extrapolated L·C_ab"
    yield equals(text, limits, predicted, Rival("half of it", predicted.value / 2))

    rows = [*spinning, limits, predicted, smooth]
    names = [*(f"{n} discs" for n in lengths), "extrapolated", "hydrodynamics", "η = 0, 16 discs"]
    lab.table(
        {"channel": names} | {f"L·C_{p}": [row[n] for row in rows] for n, p in enumerate(PAIRS)}
    )
    lab.conclude(
        f"""With spin, a gradient correlates the whole channel. The energies of the two halves rise
        and fall together, and their covariance falls with the length to the power {power}. L·C_uu
        tends to {limits[uu]}, where hydrodynamics gives {predicted[uu]}. The cross term changes
        sign: more particles in the hot half go with more energy in the cold one, but more particles
        in the cold half go with less energy in the hot one. The two numbers of particles are
        hardly correlated. Smooth discs leave no correlation at all.""",
        f"They fall as 1/L. L·C_uu tends to {limits[uu]}, and theory gives {predicted[uu]}.",
    )

    caption = """L times the excess covariance of the gas's energy at 16 discs, its prediction for
        an endless channel, and the halves' covariances against 1/L with their predictions. The
        measured diagonal also holds the spread of T within a slab, and exceeds the colours."""
    with lab.figure("long_range", caption, 3, inches=(9.6, 2.9)) as axes:
        maps = {"16 discs": scaled(runs[MAPPED].data)[uu], "hydrodynamics": theory(bulk.data)[uu]}
        edges, top = np.linspace(0, 1, SLABS + 1), np.abs(maps["hydrodynamics"]).max()
        for ax, (title, values) in zip(axes, maps.items(), strict=False):
            mesh = ax.pcolormesh(edges, edges, values, cmap="RdBu_r", vmin=-top, vmax=top)
            ax.set(title=title, xlabel="$x/L$", ylabel="$x_2/L$", aspect=1)
        axes[0].figure.colorbar(mesh, ax=axes[:2], label="$L·C_{uu}$")
        for n, pair in enumerate(PAIRS):
            colour = draw(axes[2], 1 / lengths, measured[:, n], f"$C_{{{pair}}}$", fmt=MARKERS[n])
            level(axes[2], predicted[n], colour=colour)
        axes[2].set(xlabel="$1/L$", ylabel="$L·C_{ab}$", xlim=(0, 0.135), xticks=[0, 0.05, 0.1])
        axes[2].legend(loc="center", bbox_to_anchor=(0.5, 0.3), ncols=3)
