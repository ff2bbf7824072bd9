"""Hall and Righi–Leduc currents.

The paper gives no parameters or numbers here. These runs have 16 discs, ΔT/T = 0.3 and Δρ/ρ = 0.5,
so the coefficients are those of that short channel. A transverse coefficient is a current along y
over a force along x, reduced like l_ab.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..bulk import ENTRIES, SYMBOLS, for_the_step
from ..claims import Allowance, Claim, OffBy, Rival, equals, exceeds, of_paper
from ..figures import MARKERS, draw, level
from ..lab import Lab


def reduced_transverse(data: xr.Dataset) -> xr.DataArray:
    return data.onsager_transverse * data.onsager_reduced / data.onsager


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("hall", "gradient")
    fields = result.data["field.magnetic"].values
    across, along = result.derive(reduced_transverse), result["onsager_reduced"]
    hall, righi_leduc = (across[list(fields).index(-10), n, n] for n in (0, 1))
    yield of_paper(exceeds("A Hall current: the transverse l_ρρ at B = −10", hall, 0))
    yield of_paper(exceeds("A Righi–Leduc current: the transverse l_uu there", righi_leduc, 0))

    forward, backward = across[fields > 0], across[fields < 0][::-1]
    text = "The transverse coefficients are odd in B: l(B) + l(−B)"
    yield equals(text, forward + backward, 0, Rival("even in B", 2 * forward.value))
    step, defects = for_the_step(0.3), result["reciprocity_defect"]
    text = "Reciprocity along the channel, at each B: ℒ_ρu − ℒ_uρ over their mean"
    yield of_paper(equals(text, defects, 0, OffBy(0.15), step))
    yield of_paper(equals("The same over all B", defects.pooled(), 0, OffBy(0.05), step))
    # The two columns of the matrix come from independent runs.
    odd = (across[:, 0, 1] - across[:, 1, 0]) * np.sign(-fields)
    size = np.abs(across.value[:, 0, 1]).mean()
    step = Allowance(step.size * size, step.reason)
    text = "Reciprocity across it, over all B: the transverse l_ρu − l_uρ"
    yield of_paper(equals(text, odd.pooled(), 0, OffBy(size / 5), step))
    lab.conclude(
        f"""A magnetic field turns both currents aside. At B = −10 the transverse l_ρρ is {hall},
        and the transverse l_uu is {righi_leduc}; all such coefficients are odd in B. On this
        mirror-symmetric lattice reciprocity survives the field, as the paper finds: over
        {len(fields)} fields ℒ_ρu and ℒ_uρ differ by {defects.pooled().percent}. [Without that
        symmetry](beyond.md#onsagercasimir-without-a-mirror-symmetry) it does not.""",
        "Hall and Righi–Leduc currents",
    )

    caption = """The paper has no figure for this. The points of the two cross coefficients lie on
        each other."""
    with lab.figure("hall", caption, 2) as axes:
        for (name, entry), marker in zip(ENTRIES.items(), MARKERS, strict=False):
            draw(axes[0], fields, along[:, *entry], SYMBOLS[name], fmt=marker)
            draw(axes[1], fields, across[:, *entry], SYMBOLS[name], fmt=marker)
        axes[0].set(xlabel="field $B$", ylabel="along the channel", ylim=(0, None))
        axes[1].set(xlabel="field $B$", ylabel="across it")
        level(axes[1], 0)
        axes[1].legend(ncols=2)
