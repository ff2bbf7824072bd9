"""A Nernst engine.

Six discs of radius 0.6 lie between four reservoirs. Heat flows from the bottom to the top, which
pass no particles. The field turns that into a particle current between the ends, which pass no
heat, and the current works against a difference of μ. The best efficiency in linear response
follows from the conductance matrix under these four constraints.

For free particles, Stark, Brandner, Saito and Seifert (arXiv:1310.1195) prove that it is at most
3 − 2√2 of Carnot's, and comes close to that in a strong field and a dilute gas. Smooth discs keep
each particle's energy, and so fall under the proof. Spinning discs do not. Heat depends on the zero
of μ, and here μ/T = ln(density/T) = −5.1. A scan of one box cannot prove a bound.

The warm-up is shorter than the default, which follows the slow diffusion in a strong field.
Being slow, that diffusion carries little of these currents. Each run is checked for a drift.
"""

from collections.abc import Callable, Iterator

import numpy as np

import gpu_lorentz

from ..claims import Claim, Rival, equals, exceeds, stays_below
from ..figures import MARKERS, draw, level
from ..lab import Lab
from ..measured import Measured

BOUND = 3 - 2 * np.sqrt(2)
# Rows of the matrix: the particles and the heat of left, right, bottom and top.
DRIVES = np.array([[1, 0, -1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 0, -1]]).T / 2
BLOCKED = [1, 3, 4, 6]


def reduced(matrix: np.ndarray) -> np.ndarray:
    """The response of the working current and the heat current, with the other four at 0."""
    affinities, rows = np.zeros((*matrix.shape[:-1], 2)) + DRIVES, matrix[..., BLOCKED, :]
    affinities[..., BLOCKED, :] = np.linalg.solve(rows[..., BLOCKED], -rows @ DRIVES)
    return DRIVES.T @ matrix @ affinities


def asymmetry(matrix: np.ndarray) -> np.ndarray:
    response = reduced(matrix)
    return response[..., 0, 1] / response[..., 1, 0]


def best_efficiency(matrix: np.ndarray) -> np.ndarray:
    """Over Carnot's, also for an asymmetric response (Benenti, Saito and Casati, 2011)."""
    response = reduced(matrix)
    root = np.sqrt(1 + response[..., 0, 1] * response[..., 1, 0] / np.linalg.det(response))
    return asymmetry(matrix) * (root - 1) / (root + 1)


def jackknifed(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> Measured:
    """`matrices` has the replicas along its first axis."""
    count, mean = len(matrices), matrices.mean(axis=0)
    without_each = function((count * mean - matrices) / (count - 1))
    return Measured(function(mean), np.sqrt(count - 1) * without_each.std(axis=0))


def highest(values: Measured) -> Measured:
    return values[np.unravel_index(np.argmax(np.nan_to_num(values.value)), values.value.shape)]


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("nernst", "gradient")
    etas, fields = (result.data[key].values for key in ("channel.eta", "field.magnetic"))
    own = gpu_lorentz.load(result.store, "replicas")["conductance"].transpose("replica", ...)
    matrices = own.values.reshape(-1, len(etas), len(fields), 8, 8)
    efficiency = jackknifed(best_efficiency, matrices)
    smooth, spinning = highest(efficiency[0]), highest(efficiency[1:])

    text = "The box's mirror symmetry makes the response antisymmetric: ℒ_ρq/ℒ_qρ from B = 40 on"
    yield equals(text, jackknifed(asymmetry, matrices)[:, 2:], -1, Rival("symmetric", 1))
    yield stays_below("Smooth discs respect the bound: their highest ε/ε_C", smooth, BOUND)
    yield stays_below("So do spinning discs", spinning, BOUND)
    text = "The efficiency grows with the field: at η = 1, that at B = 100 less that at 5"
    yield exceeds(text, efficiency[1, -1] - efficiency[1, 0], 0)
    loss = efficiency[1, 2] / efficiency[0, 2]
    yield stays_below("Spin lowers it: at B = 40, that at η = 1 over that at 0", loss, 1)

    columns = {
        f"ε/ε_C at η = {eta:g}": [efficiency[n, m] for m in range(len(fields))]
        for n, eta in enumerate(etas)
    }
    lab.table({"B": [f"{field:g}" for field in fields], **columns})
    lab.conclude(
        f"""In this box, spinning discs respect the bound of {BOUND:.3f}. Their best efficiency is
        {spinning} of Carnot's, and that of smooth discs is {smooth}. Both need a strong field, in
        which orbits skip along the walls. At B = 40, discs with η = 1 leave {loss.percent} of the
        smooth discs' efficiency. At B = 100 it is still rising, but few orbits then reach a disc
        from a wall, and the spin hardly matters.""",
        f"Spinning discs reach {spinning} of Carnot's efficiency, below the bound of {BOUND:.3f}.",
    )

    caption = (
        "The best efficiency against the field. The dotted line is the bound for free particles."
    )
    with lab.figure("nernst", caption, inches=(4, 2.9)) as ax:
        for n, eta in enumerate(etas):
            draw(ax, fields, efficiency[n], f"η = {eta:g}", fmt=MARKERS[n] + "-")
        level(ax, BOUND)
        ax.set(xscale="log", xlabel="field $B$", ylabel="$ε/ε_C$", ylim=(0, 0.19))
        ax.legend(loc="center left")
