"""The lack of slow particles in a magnetic field.

From a start with no pinned particle, the distribution lacks exactly the pinned orbits' share of
phase space. Those circle between three discs (E < 5.5 at B = 10) or around one (50 < E < 86). The
paper notes the first kind only. From a Maxwellian start nothing is lacking.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, equals, exceeds
from ..lab import Lab, draw

SPACING, FIELD, TEMPERATURE = 4 / np.sqrt(3), 10, 150
RANGES = {"between three discs": (0, 6), "around one disc": (50, 86)}


def pinned_share(energies: np.ndarray, grid: int = 1000) -> np.ndarray:
    """The area of the centres of the circles that touch no disc, over the free area."""
    along, across = np.meshgrid(*[(np.arange(grid) + 0.5) / grid] * 2)
    unit = SPACING * np.exp(1j * np.pi / 3)
    corners = np.array([0, SPACING, unit, unit + SPACING])
    distances = np.sort(np.abs((along * SPACING + across * unit).reshape(-1, 1) - corners))
    # A circle is free below the nearest disc's rim, or between its far rim and the next disc's.
    nearest, second = distances[:, 0], distances[:, 1]
    fits = second - nearest > 2
    radii = np.sqrt(2 * energies) / FIELD

    def above(bounds: np.ndarray) -> np.ndarray:
        return len(bounds) - np.searchsorted(np.sort(bounds), radii)

    free = above(nearest - 1) + above(second[fits] - 1) - above(nearest[fits] + 1)
    return free / grid**2 * 2 * SPACING / (2 * SPACING - np.pi)


def over_smooth_law(data: xr.Dataset) -> np.ndarray:
    """The distribution over its continuation from the energies at which no orbit is pinned."""
    energy, density = data.energy.values, data.energy_distribution.values[0]
    clear = np.all([(energy < low) | (energy > high) for low, high in RANGES.values()], axis=0)
    fit = np.polyfit(energy[clear], np.log(np.maximum(density[clear], 1e-12)), 2)
    return density / np.exp(np.polyval(fit, energy))


def study(lab: Lab) -> Iterator[Claim]:
    unpinned = lab.run("pinning", quick={"run.time": 50})
    energy = unpinned.data.energy.values
    fine = (np.arange(200 * len(energy)) + 0.5) / 200 * (energy[1] - energy[0])
    share = pinned_share(fine)
    by_bin = share.reshape(len(energy), -1).mean(axis=1)

    for name, (low, high) in RANGES.items():
        inside = (low < energy) & (energy < high)
        deficit = unpinned.derive(lambda d, bins=inside: 1 - over_smooth_law(d)[bins].mean())  # type: ignore[misc]
        if low == 0:
            yield exceeds("Slow particles are lacking: deficit below E = 6", deficit, 0)
        yield equals(f"The deficit is the share of orbits {name}", deficit, by_bin[inside].mean())

    changes = {"gas.start": "maxwell", "run.replicas": 4000, "run.warmup": 0, "run.time": 1}
    maxwell = lab.run("pinning", label="maxwell", changes=changes)
    exact = np.sum(share * np.exp(-fine / TEMPERATURE)) * (fine[1] - fine[0]) / TEMPERATURE
    yield equals("A Maxwellian start: share of pinned particles", maxwell["pinned_share"], exact)

    with lab.figure("pinning", 2) as axes:
        draw(axes[0], energy, unpinned["energy_distribution"][0], "none pinned", ms=2)
        axes[0].plot(fine, np.exp(-fine / TEMPERATURE) / TEMPERATURE, "k", label="Boltzmann")
        axes[0].set(xlabel="energy $E$", ylabel="probability density")
        draw(axes[1], energy, unpinned.derive(over_smooth_law), "measured", ms=2)
        axes[1].plot(fine, 1 - share, "k", label="1 − share of pinned orbits")
        axes[1].set(
            xlabel="energy $E$", ylabel="over the smooth law", xlim=(0, 110), ylim=(0.5, 1.05)
        )
        for ax in axes:
            ax.legend()
