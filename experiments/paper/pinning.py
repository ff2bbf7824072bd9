"""The lack of slow particles in a magnetic field.

A pinned orbit is a circle that touches no disc. At B = 10 those lie between three discs (E < 5.5)
or around one (50 < E < 86). Their share of phase space is worked out from the lattice alone. The
warm-up is far shorter than diffusion round the ring, and the run warns of that. But the start is
uniform, so only the energies have to relax, which takes a few collisions.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, Rival, equals, exceeds, of_paper
from ..figures import draw
from ..lab import Lab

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
    unpinned = lab.run("pinning")
    energy = unpinned.data.energy.values
    fine = (np.arange(200 * len(energy)) + 0.5) / 200 * (energy[1] - energy[0])
    share = pinned_share(fine)
    by_bin = share.reshape(len(energy), -1).mean(axis=1)

    deficits = {}
    for name, (low, high) in RANGES.items():
        inside = (low < energy) & (energy < high)
        deficit = unpinned.derive(lambda d, bins=inside: 1 - over_smooth_law(d)[bins].mean())  # type: ignore[misc]
        if low == 0:
            yield of_paper(
                exceeds("Slow particles are lacking: the deficit below E = 6", deficit, 0)
            )
        expected = by_bin[inside].mean()
        text = f"The deficit is the share of orbits {name}"
        yield equals(text, deficit, expected, Rival("half of them", expected / 2))
        deficits[name] = deficit.percent

    changes = {"gas.start": "maxwell", "run.replicas": 4000, "run.warmup": 0, "run.time": 1}
    maxwell = lab.run("pinning", label="maxwell", changes=changes)
    pinned = share * np.exp(-fine / TEMPERATURE) * (fine[1] - fine[0]) / TEMPERATURE
    slow_only = Rival("the slow orbits alone", pinned[fine < 6].sum())
    text = "A Maxwellian start: the share of pinned particles"
    yield equals(text, maxwell["pinned_share"], pinned.sum(), slow_only)
    lab.conclude(
        f"""From a start with no pinned particle, the gas lacks exactly the pinned orbits' share of
        phase space: {deficits["between three discs"]} of the particles below E = 6. The paper notes
        that gap only. There is a second one, of {deficits["around one disc"]}, from orbits around
        one disc. A Maxwellian start has both kinds of orbit, so the lack is a property of the
        start.""",
        "the lack of slow particles in a magnetic field",
    )

    caption = (
        "Fig. 4, and the same data over their continuation from the energies with no pinned orbit."
    )
    with lab.figure("pinning", caption, 2) as axes:
        draw(axes[0], energy, unpinned["energy_distribution"][0], "none pinned", ms=2)
        axes[0].plot(fine, np.exp(-fine / TEMPERATURE) / TEMPERATURE, "k", label="Boltzmann")
        axes[0].set(xlabel="energy $E$", ylabel="probability density", title="Fig. 4")
        draw(axes[1], energy, unpinned.derive(over_smooth_law), "measured", ms=2)
        axes[1].plot(fine, 1 - share, "k", label="1 − share of pinned orbits")
        axes[1].set(
            xlabel="energy $E$", ylabel="over the smooth law", xlim=(0, 110), ylim=(0.5, 1.05)
        )
        axes[0].legend(loc="upper right")
        axes[1].legend(loc="lower right")
