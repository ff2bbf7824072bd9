"""Onsager–Casimir with three terminals.

Four discs of radius 0.6 lie between reservoirs at both ends. The bottom is a mirror, and a third
reservoir takes a part of the top. The conductance matrix G has a row and a column for the particles
and the heat of each. Every column, at each of the fields B = ±10, comes from runs of its own, so no
symmetry is built in. An entry is given over the geometric mean of the diagonal entries in its row
and its column.
"""

from collections.abc import Iterator

import numpy as np

from ..bulk import for_the_step
from ..claims import Claim, OffBy, Rival, equals, exceeds
from ..figures import draw
from ..lab import Lab
from ..measured import Measured

BATHS = ["left", "right", "top"]
LEFT, TOP = 0, 4  # the rows of their particles


def transposed(matrix: Measured) -> Measured:
    return Measured(matrix.value.T, matrix.sem.T)


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("three_terminals", "gradient")
    data = result.data.sel(terminal=BATHS, source=BATHS)
    values, errors = (
        data[name].values.reshape(2, 6, 6) for name in ("conductance", "conductance_sem")
    )
    diagonal = np.diag(values.mean(axis=0))
    scale = np.sqrt(np.abs(np.outer(diagonal, diagonal)))
    minus, plus = (Measured(values[n] / scale, errors[n] / scale) for n in (0, 1))

    step = for_the_step(0.3)
    one_way = plus[LEFT, TOP] - plus[TOP, LEFT]
    one_way = one_way * np.sign(one_way.value)
    text = "Plain reciprocity fails: the gap between G(left, top) and G(top, left), for particles"
    yield exceeds(text, one_way, 0.1)
    plain = Rival("G is even in B", minus.value - minus.value.T)
    yield equals("G(B) less the transpose of G(−B)", plus - transposed(minus), 0, plain, step)
    by_source = Measured(*(one.reshape(2, 6, 3, 2) for one in (values, errors)))
    sums = sum((by_source[:, :, n] for n in (1, 2)), by_source[:, :, 0]) * (1 / scale[:, :2])
    yield equals(
        "The same change of all baths drives nothing: the rows' sums", sums, 0, OffBy(0.1), step
    )
    floating = result["onsager"][1, 0, 0] / result["onsager"][0, 0, 0]
    yield equals("With the top floating, ℒ_ρρ(B)/ℒ_ρρ(−B)", floating, 1, OffBy(0.05))

    misses = np.abs((plus - transposed(minus)).value)
    lab.conclude(
        f"""With a third terminal, a magnetic field breaks reciprocity even for the particles alone.
        The conductances from the top to the left and back differ by {one_way} of the diagonal. With
        the field reversed as well, all 36 entries agree with their transposes, to
        {misses.max():.3f} at worst.""",
        f"G(left, top) and G(top, left) differ by {one_way} of the diagonal, but G(B) = G(−B)ᵀ.",
    )

    caption = """Each entry of G(B) against the transposed entry, at the same field and at the
        reversed one. Only the second lie on the diagonal."""
    with lab.figure("three_terminals", caption, inches=(3.6, 3.2)) as ax:
        for other, label, marker in ((plus, "at B", "s"), (minus, "at −B", "o")):
            flat = Measured(other.value.T.ravel(), other.sem.T.ravel())
            draw(ax, plus.value.ravel(), flat, label, fmt=marker)
        ax.axline((0, 0), slope=1, color="k", linewidth=0.5)
        ax.set(xlabel="$G_{ab}(B)$, scaled", ylabel="$G_{ba}$, scaled")
        ax.legend()
